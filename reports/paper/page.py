"""The page of a paper, and the LaTeX around its text."""

from dataclasses import dataclass

MARK = "% Written by `harness paper`, which replaces this file when it runs again. Edit a copy."
TEXT_HEIGHT, _GAP = 650.0, 16.0
FONTS = {
    "serif": ("", "serif"),
    "times": (r"\usepackage{mathptmx}", "serif"),
    "sans": (r"\renewcommand{\familydefault}{\sfdefault}", "sans-serif"),
}
"""The line of the preamble, and the family of the figures' text."""

_PREAMBLE = r"""\usepackage{amsmath,amssymb,graphicx}
\IfFileExists{booktabs.sty}{\usepackage{booktabs}}
  {\let\toprule\hline \let\midrule\hline \let\bottomrule\hline}
% A table is made to fit. This shrinks one only if your font is wider than was expected.
\newcommand{\withinline}[1]{\sbox0{#1}\ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi}
\renewcommand{\topfraction}{0.95}
\renewcommand{\dbltopfraction}{0.95}
\renewcommand{\textfraction}{0.05}
\renewcommand{\floatpagefraction}{0.75}
\renewcommand{\dblfloatpagefraction}{0.75}
\setcounter{topnumber}{4}
\setcounter{totalnumber}{6}
\renewcommand{\arraystretch}{1.1}
\makeatletter
\setlength{\@fptop}{0pt}\setlength{\@fpsep}{16pt}\setlength{\@dblfptop}{0pt}\setlength{\@dblfpsep}{16pt}
\makeatother
\raggedbottom
\sloppy"""


@dataclass(frozen=True)
class Page:
    """Lengths are in TeX's points."""

    columns: int = 1
    column_width: float = 345.0
    font: str = "serif"
    size: float = 8.0
    """Of the text in figures and tables."""

    @property
    def text_width(self) -> float:
        return self.columns * (self.column_width + _GAP) - _GAP

    def document(self, body: str, unknown: list[str]) -> str:
        """`unknown` are the characters that pdflatex cannot set. Each is printed as its code."""
        sheet = f"paperwidth={max(614, self.text_width + 100):g}pt,paperheight=795pt"
        area = f"textwidth={self.text_width:g}pt,textheight={TEXT_HEIGHT:g}pt,columnsep={_GAP:g}pt,centering"
        codes = [
            rf"  \DeclareUnicodeCharacter{{{ord(c):04X}}}{{{{\char91}}{ord(c):X}{{\char93}}}}"
            for c in unknown
        ]
        lines = [
            MARK,
            rf"\documentclass[10pt{',twocolumn' * (self.columns == 2)}]{{article}}",
            rf"\usepackage[{sheet},{area}]{{geometry}}",
            FONTS[self.font][0],
            _PREAMBLE,
            *([r"\ifdefined\DeclareUnicodeCharacter", *codes, r"\fi"] if codes else []),
            r"\begin{document}",
        ]
        return "\n".join([*filter(None, lines), "", body, "", r"\end{document}", ""])

"""Plain text as LaTeX that pdflatex can set with its standard fonts, and an upper estimate of its width."""

import re
import unicodedata

from formulations.core.text import printable

_SIGNS = dict(
    pair.split("=")
    for pair in """
    ×=times ±=pm ∓=mp ÷=div ·=cdot ⋅=cdot ∘=circ •=bullet ∗=ast ⊗=otimes ⊕=oplus ⊙=odot ≤=leq ≥=geq ≠=neq
    ≈=approx ∼=sim ≃=simeq ≡=equiv ≪=ll ≫=gg ≺=prec ≻=succ ⪯=preceq ⪰=succeq ≼=preceq ≽=succeq ∝=propto
    ∈=in ∉=notin ⊂=subset ⊆=subseteq ⊃=supset ⊇=supseteq ∩=cap ∪=cup ∅=emptyset ∀=forall ∃=exists ¬=neg
    ∧=wedge ∨=vee ∞=infty ∂=partial ∇=nabla ∆=Delta ∑=Sigma ∏=Pi ∫=smallint √=surd ℓ=ell ‖=| ∥=| ⟨=langle
    ⟩=rangle ⊤=top ⊥=perp †=dagger →=rightarrow ←=leftarrow ↔=leftrightarrow ⇒=Rightarrow ↑=uparrow
    ↓=downarrow ↦=mapsto ⋆=star µ=mu ε=varepsilon ϵ=epsilon φ=varphi ϕ=phi ϑ=vartheta ς=varsigma ϱ=varrho
    α=alpha β=beta γ=gamma δ=delta ζ=zeta η=eta θ=theta ι=iota κ=kappa λ=lambda μ=mu ν=nu ξ=xi π=pi ρ=rho
    σ=sigma τ=tau υ=upsilon χ=chi ψ=psi ω=omega Γ=Gamma Δ=Delta Θ=Theta Λ=Lambda Ξ=Xi Π=Pi Σ=Sigma
    Υ=Upsilon Φ=Phi Ψ=Psi Ω=Omega
    """.split()  # noqa: SIM905
)
SIGN_COMMANDS = frozenset(_SIGNS.values())
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_LATEX = {
    **{character: f"\\{character}" for character in "&%#_{}"},
    # After a line break, LaTeX would read [ and * as arguments.
    **{character: f"{{{character}}}" for character in "[]*"},
    **{character: f"$\\{name}$" for character, name in _SIGNS.items()},
    # These Greek letters look like Latin ones, and have no command.
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
    **{"$": r"{\char36}", '"': r"\texttt{\char34}", "'": "{'}", "`": "{`}", "\\": r"\textbackslash{}"},
    **{"~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}", ">": r"\textgreater{}"},
    **{"|": r"\textbar{}", "–": "--", "—": "---", "−": "$-$", "…": r"\ldots{}", "°": r"$^\circ$", "′": "$'$"},
    **{"‘": "{`}", "’": "{'}", "“": "``", "”": "''", "⁄": "/", "\xa0": "~", "®": "(R)"},
    **{"½": r"$\frac{1}{2}$", "¼": r"$\frac{1}{4}$", "¾": r"$\frac{3}{4}$"},
    **{"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "ł": r"\l{}", "Ł": r"\L{}"},
}
_MARKS = {
    "\u0302": "hat",
    "\u0303": "tilde",
    "\u0304": "bar",
    "\u0305": "bar",
    "\u0307": "dot",
    "\u20d7": "vec",
}
_WITH_MARK = re.compile(f".[{''.join(_MARKS)}]?")
_POWER_IN_TEXT = re.compile(r"(?<= )(\d(?:\.\d+)?e[-+]?\d{1,3})(?=[.,;:]?(?: |$))")
_POWER_IN_CELL = re.compile(r"(-?[\d.]+)e([-+]?\d+)(.*)")
_LONG_WORD = re.compile(r"\S{18,}")


def escaped(text: str) -> str:
    """A character that has no LaTeX form, such as a Chinese one, is left as it is."""
    parts = re.split(r"(?<=-)(?=-)", unicodedata.normalize("NFC", printable(text)))  # -- would be a dash.
    return "{}".join("".join(map(_letter, _WITH_MARK.findall(part))) for part in parts)


def _letter(letter: str) -> str:
    """A character, with any mark above it that Unicode has no single character for, as in λ̂."""
    base = _character(letter[0])
    if not letter[1:]:
        return base
    inner = base.strip("$") if base.startswith("$") else f"\\mbox{{{base}}}"
    return f"$\\{_MARKS[letter[1]]}{{{inner}}}$"


def running(text: str) -> str:
    """For a paragraph, in which powers of ten are typeset, and a long name may break at a line's end."""
    parts = _POWER_IN_TEXT.split(printable(text))
    return "".join(
        _power(part, bare=True) if index % 2 else _breakable(part) for index, part in enumerate(parts)
    )


def _breakable(text: str) -> str:
    pieces = _LONG_WORD.sub(lambda word: "\0".join(re.findall(".{1,8}", word[0])), text)
    return r"\hspace{0pt}".join(map(escaped, pieces.split("\0")))


def number(text: str) -> str:
    if power := _POWER_IN_CELL.fullmatch(text):
        return _power(f"{power[1]}e{power[2]}", bare=True) + escaped(power[3])
    return f"$-${escaped(text[1:])}" if text.startswith("-") else escaped(text)


def _power(text: str, *, bare: bool = False) -> str:
    factor, _, exponent = text.partition("e")
    return "$" + rf"{factor}{{\times}}" * (not bare or factor != "1") + f"10^{{{int(exponent)}}}$"


def _character(character: str) -> str:
    if character in _LATEX or character.isascii():
        return _LATEX.get(character, character)
    kind, plain = (
        unicodedata.decomposition(character).partition(" ")[0],
        unicodedata.normalize("NFKD", character),
    )
    if plain[0].isascii() and len(plain) == 2 and plain[1] in _ACCENTS:
        return f"\\{_ACCENTS[plain[1]]}{{{plain[0]}}}"
    if plain == character or not (inner := "".join(map(_character, plain))).isascii():
        return character
    command = {"<super>": "textsuperscript", "<sub>": "textsubscript"}.get(kind)
    return f"\\{command}{{{inner}}}" if command else inner


def width(text: str, *, is_number: bool = False) -> float:
    """In ems of Computer Modern at 8 pt, which is wider than at other sizes and than Times or Helvetica."""
    if is_number and (power := _POWER_IN_CELL.fullmatch(text)):
        return (
            width(f"{power[1]}×10{power[3]}") + 0.1 + sum(0.72 if each == "-" else 0.47 for each in power[2])
        )
    return sum(map(_width, text)) + 0.5 * (is_number and text.startswith("-"))


def _width(character: str) -> float:
    if not escaped(character).isascii():
        return 2.4  # Its code is printed in its place.
    for characters, ems in (
        ("il.,:;'[]!|", 0.3),
        (" fjrst-()I", 0.43),
        ("0123456789acegoz/", 0.54),
        ("mMW%@…—", 1.1),
    ):
        if character in characters:
            return ems
    return 0.6 if character.islower() and character.isascii() and character != "w" else 0.86

for (const heading of document.querySelectorAll("th")) {
  heading.addEventListener("click", () => {
    const table = heading.closest("table");
    const sign = heading.ariaSort === "ascending" ? -1 : 1;
    for (const other of table.querySelectorAll("th")) other.removeAttribute("aria-sort");
    heading.ariaSort = sign > 0 ? "ascending" : "descending";
    const rows = [...table.tBodies[0].rows].sort((first, second) => {
      const [a, b] = [first, second].map((row) => row.cells[heading.cellIndex]);
      if (!("value" in a.dataset)) return sign * a.textContent.localeCompare(b.textContent, "en", { numeric: true });
      const [x, y] = [a, b].map((cell) => parseFloat(cell.dataset.value));
      // Empty cells stay last in both directions.
      return isNaN(x) - isNaN(y) || sign * (x - y) || 0;
    });
    table.tBodies[0].append(...rows);
  });
}

for (const entry of document.querySelectorAll("[data-toggle]")) {
  const index = entry.dataset.toggle;
  const toggle = () => {
    for (const part of entry.closest("svg").querySelectorAll(`[data-series="${index}"], [data-toggle="${index}"]`)) {
      const off = part.classList.toggle("off");
      if (part.role) part.ariaPressed = String(!off);
    }
  };
  entry.addEventListener("click", toggle);
  if (!entry.querySelector("text")) continue;
  Object.assign(entry, { role: "button", tabIndex: 0, ariaPressed: "true" });
  entry.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    toggle();
  });
}

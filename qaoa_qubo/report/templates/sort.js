// A click on a header sorts by it: numbers by value, text in natural order, and empty cells last.
const collator = new Intl.Collator("en", { numeric: true });

function compare(a, b) {
  const [x, y] = [a, b].map((cell) => Number(cell.dataset.value ?? (cell.textContent || NaN)));
  if (!Number.isNaN(x) && !Number.isNaN(y)) return x - y;
  return Number.isNaN(x) - Number.isNaN(y) || collator.compare(a.textContent, b.textContent);
}

for (const header of document.querySelectorAll(".scroll th")) {
  header.addEventListener("click", () => {
    const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const body = header.closest("table").tBodies[0];
    const rows = [...body.rows].sort((first, second) => {
      const [a, b] = [first, second].map((row) => row.cells[header.cellIndex]);
      return !a.textContent - !b.textContent || sign * compare(a, b);
    });
    body.append(...rows);
  });
}

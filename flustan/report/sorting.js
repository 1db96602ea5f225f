for (const button of document.querySelectorAll("th button")) {
  button.addEventListener("click", () => {
    const heading = button.parentElement, body = heading.closest("table").tBodies[0];
    const sign = heading.getAttribute("aria-sort") === "descending" ? 1 : -1;
    const text = (row) => row.cells[heading.cellIndex].textContent;
    const figure = /^-?[\d,.]+(e-?\d+)?(%| \(|$)/;
    const numeric = [...body.rows].every((row) => !text(row) || figure.test(text(row)));
    const value = (row) => parseFloat(text(row).replaceAll(",", ""));
    const order = (a, b) => (numeric ? value(a) - value(b) : text(a).localeCompare(text(b)));
    body.append(...[...body.rows].sort((a, b) => !text(a) - !text(b) || sign * order(a, b) || 0));
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  });
}

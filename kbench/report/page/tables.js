// Sorting a table by a column, saying that it scrolls, and copying its LaTeX.
"use strict";
document.documentElement.classList.add("scripted");

for (const table of document.querySelectorAll("table")) {
  const units = [...table.tBodies].filter((body) => !body.classList.contains("facts"));
  const headings = [...table.tHead.rows[0].cells];
  headings.forEach((heading, column) => {
    const button = document.createElement("button");
    button.append(...heading.childNodes);
    heading.append(button);
    button.addEventListener("click", () => {
      const next = { ascending: "descending", descending: null }[heading.getAttribute("aria-sort")];
      const order = next === undefined ? "ascending" : next;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      if (order) heading.setAttribute("aria-sort", order);
      table.classList.toggle("sorted", Boolean(order));
      table.append(...(order ? sorted(units, column, order === "ascending" ? 1 : -1) : units));
    });
  });
}

for (const box of document.querySelectorAll(".scroll")) {
  new ResizeObserver(() => {
    box.nextElementSibling.hidden = box.scrollWidth <= box.clientWidth + 1;
    pinLabels(box.querySelector("table"));
  }).observe(box);
}

// Each column of row labels sticks just right of the one before.
function pinLabels(table) {
  let left = 0;
  for (const heading of table.querySelectorAll("th.name")) {
    for (const row of table.rows) row.cells[heading.cellIndex].style.left = `${left}px`;
    left += heading.getBoundingClientRect().width;
  }
}

// A unit of several rows goes by the one that the reader has picked, or else by its first. What has no number comes last.
function sorted(units, column, sign) {
  const picked = units[0]?.parentNode.dataset.by;
  const cellOf = (unit) => ([...unit.rows].find((row) => row.dataset.value === picked) ?? unit.rows[0]).cells[column];
  const rank = (cell) => ("rank" in cell.dataset ? Number(cell.dataset.rank.replace("inf", "Infinity")) : NaN);
  return [...units].sort((one, other) => {
    const [a, b] = [cellOf(one), cellOf(other)];
    if (isNaN(rank(a)) !== isNaN(rank(b))) return isNaN(rank(a)) ? 1 : -1;
    if (isNaN(rank(a))) return sign * a.textContent.localeCompare(b.textContent, undefined, { numeric: true });
    return rank(a) === rank(b) ? 0 : sign * (rank(a) < rank(b) ? -1 : 1);
  });
}

for (const choice of document.querySelectorAll("select.by")) {
  const table = choice.closest("figure").querySelector("table");
  table.dataset.by = choice.value;
  choice.addEventListener("change", () => {
    table.dataset.by = choice.value;
    const heading = table.querySelector("[aria-sort]");
    if (!heading) return;
    const units = [...table.tBodies].filter((body) => !body.classList.contains("facts"));
    table.append(...sorted(units, heading.cellIndex, heading.getAttribute("aria-sort") === "ascending" ? 1 : -1));
  });
}

for (const button of document.querySelectorAll("button.copy")) {
  button.addEventListener("click", async () => {
    const source = button.closest("figure").querySelector("pre");
    let copied = true;
    try {
      await navigator.clipboard.writeText(source.textContent);
    } catch {
      source.closest("details").open = true;
      getSelection().selectAllChildren(source);
      copied = document.execCommand("copy");
    }
    button.textContent = copied ? "Copied" : "Selected; copy it with the keyboard";
    setTimeout(() => (button.textContent = "Copy LaTeX"), 2000);
  });
}

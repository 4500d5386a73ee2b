// Shows the lists that hold every word of the query, spelt as loosely as a deck may spell it.
const fold = (text) => text.toLowerCase().replace(/[\s_-]+/g, " ");
const box = document.getElementById("search-box");
const sections = [...document.querySelectorAll("section")];
const texts = sections.map((section) => fold(section.textContent));
const target = (link) => document.getElementById(link.hash.slice(1));

function search() {
  const words = fold(box.value).split(" ").filter(Boolean);
  const matches = (text) => words.every((word) => text.includes(word));
  const isSearching = words.length > 0;
  sections.forEach((section, index) => (section.hidden = !matches(texts[index])));
  for (const row of document.querySelectorAll("tbody tr")) {
    row.classList.toggle("match", isSearching && matches(fold(row.textContent)));
  }
  for (const item of document.querySelectorAll("nav li")) {
    item.hidden = [...item.querySelectorAll("a")].every((link) => target(link).hidden);
  }
  document.querySelectorAll("nav details").forEach((branch) => (branch.open = isSearching));
  const shown = sections.filter((section) => !section.hidden).length;
  document.getElementById("search-count").textContent =
    isSearching ? `${shown} of ${sections.length} lists` : "";
}

box.addEventListener("input", () => {
  search();
  scrollTo(0, 0);
});

// A link to a list that the search hides ends the search.
addEventListener("click", (event) => {
  const link = event.target.closest("a[href^='#']");
  if (link && target(link)?.hidden) {
    box.value = "";
    search();
  }
});

addEventListener("keydown", (event) => {
  if (event.key === "/" && event.target !== box) {
    event.preventDefault();
    box.focus();
  }
});

box.value = new URLSearchParams(location.search).get("q") ?? "";
search();

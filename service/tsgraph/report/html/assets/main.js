// What clicks and keys do.

const searchBox = byId("search");
let selected = null;

const partAt = (event) => parts[event.target.closest?.("[data-part]")?.dataset.part];

function select(part, found) {
  selected = part.id > root && part.blocks.length === 1 ? parts[part.blocks[0]] : part;
  byId("results").hidden = true;
  describe(selected, found);
  focusOn(selected.drawn, selected.id < k ? selected.nearest.map((near) => near.block) : []);
}

// Back to the search's results, or to the guide if there is no search.
function deselect() {
  selected = null;
  byId("details").hidden = byId("results").hidden = true;
  if (searchBox.value.trim()) showResults(searchBox.value);
  else focusOn([]);
}

function onClick(event) {
  const part = partAt(event);
  const button = event.target.closest("button");
  if (part) {
    const found = button?.dataset.found;
    select(part, found && Number(found));
    if (button) reveal(part);
  } else if (button?.dataset.view) {
    showView(button.dataset.view);
    if (selected) reveal(selected);
  } else if (button?.matches(".close") || (selected && stage.contains(event.target))) {
    deselect();
  }
}

function onKey(event) {
  if (event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.key === "Escape") {
    if (!selected) searchBox.value = "";
    deselect();
  } else if (event.target === searchBox) {
    if (event.key !== "Enter" || selected) return;
    byId("results").querySelector("button")?.click();
  } else if (event.key === "/") {
    searchBox.focus();
  } else if (["+", "=", "-"].includes(event.key)) {
    zoomBy(event.key === "-" ? 1 / 1.5 : 1.5);
  } else {
    return;
  }
  event.preventDefault();
}

function onHover(event) {
  if (event.pointerType !== "mouse") return;
  const part = partAt(event);
  mark("hovered", part?.drawn ?? []);
  if (part && stage.contains(event.target)) showTooltip(event, [isolated(part.name)], `${kindOf(part)} · ${factsOf(part)}`);
  else hideTooltip();
}

listGroups();
startStage();
startHeatMaps();
searchBox.addEventListener("input", deselect);
document.addEventListener("click", onClick);
document.addEventListener("keydown", onKey);
document.addEventListener("scroll", hideTooltip, true);
byId("explorer").addEventListener("pointerover", onHover);
byId("explorer").addEventListener("pointerleave", onHover);

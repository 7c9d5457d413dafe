// The panel that describes a block, a clade or a colour group.

const MOST_MEMBERS = 300;

// A line that leads to a part.
function partRow(part, note = "", title = part.name, detail = "") {
  const text = element("span", {}, isolated(title), detail && element("small", {}, isolated(detail)));
  const attributes = { class: "row", "data-part": part.id, style: `--colour:${part.colour}` };
  return element("button", attributes, element("i", {}), text, element("em", {}, note));
}

function listOf(title, items, kind = "") {
  if (!items.length) return null;
  const list = element("ul", { class: kind }, ...items.map((item) => element("li", {}, item)));
  return element("section", {}, element("h3", {}, title), list);
}

function nodeName(id, text) {
  return element("span", {}, isolated(text || id), text && text !== id && element("small", {}, isolated(id)));
}

function wordsOf(part) {
  const section = listOf("Words", part.words.map(([word]) => isolated(word)), "words");
  section?.querySelectorAll("li").forEach((item, rank) => {
    const score = part.words[rank][1];
    item.style.setProperty("--share", `${7 + (25 * Math.max(score, 0)) / (part.words[0][1] || 1)}%`);
    item.title = `bff score ${score}`;
  });
  return section;
}

function nearestOf(part) {
  const rows = part.nearest.map(({ block, distance, interval }) => {
    const range = interval ? ` (${interval.map((end) => end.toFixed(2)).join("–")})` : "";
    return partRow(parts[block], distance.toFixed(2) + range);
  });
  return listOf(part.blocks.length > 1 ? "Nearest blocks, by mean distance" : "Nearest blocks, by distance", rows, "nearest");
}

function membersOf(part) {
  const blocks = new Set(part.blocks);
  const members = [...nodes.block.keys()].filter((index) => blocks.has(nodes.block[index])).slice(0, MOST_MEMBERS);
  const title = members.length < part.size ? `The ${members.length} best-connected nodes` : `All ${counted(part.size, "node")}`;
  const items = members.map((index) => element("li", {}, nodeName(nodes.id[index], nodes.text[index])));
  return element("details", {}, element("summary", {}, title), element("ul", { class: "names" }, ...items));
}

function factsOf(part) {
  const facts = [extentOf(part)];
  if (part.length !== undefined && part.id !== root) facts.push(`branch length ${part.length.toFixed(2)}`);
  if (part.support != null) facts.push(`support ${part.support.toFixed(2)}`);
  if (part.stability != null) facts.push(`stability ${part.stability.toFixed(2)}`);
  return facts.join(" · ");
}

// `found` is the index of the node that a search led here by.
function describe(part, found) {
  const above = parts[parent[part.node]];
  const inside = part.id > root ? part.blocks.map((block) => parts[block]) : part.children;
  const close = element("button", { class: "close", "aria-label": "Close" }, "×");
  const contents = [
    element("div", { class: "kind" }, kindOf(part), close),
    element("h2", {}, isolated(part.name)),
    part.renamed && element("p", {}, "Labelled ", isolated(part.label)),
    element("p", {}, factsOf(part)),
    found !== undefined && element("p", { class: "found" }, isolated(nodeText(found)), " is in this block."),
    wordsOf(part),
    listOf("Top nodes", part.top.slice(0, 8).map(([id, text]) => nodeName(id, text)), "names"),
    nearestOf(part),
    listOf("Part of", above ? [partRow(above, counted(above.blocks.length, "block"))] : [], "above"),
    listOf("Contains", inside.map((child) => partRow(child, extentOf(child))), "inside"),
    membersOf(part),
  ];
  const details = byId("details");
  details.style.setProperty("--colour", part.colour);
  details.replaceChildren(...contents.filter(Boolean));
  details.hidden = false;
  details.scrollTop = 0;
}

function listGroups() {
  const listed = groups.length > 1 ? groups : parts.slice(0, k);
  const rows = listed.map((part) => partRow(part, part.id < k ? extentOf(part) : counted(part.blocks.length, "block")));
  byId("groups").append(listOf(groups.length > 1 ? "Groups, in the tree's order" : "Blocks", rows));
}

// The fit, as the other scripts use it. The scripts are joined into one module, in the order that page.py lists.
// A user's text reaches the page only through `filled`, as a text node.

const data = JSON.parse(document.getElementById("data").textContent);
const { k, parent, parts, nodes } = data;
const root = parent.length - 1;
const groups = data.levels[0].map((id) => parts[id]);
const narrow = matchMedia("(max-width: 720px)");

// Give every part its id, its children, its blocks, its size, and the ids of what to light up for it.
parts.forEach((part, id) => Object.assign(part, { id, children: [] }));
for (const part of parts) {
  part.blocks = part.id < k ? [part.id] : part.children.flatMap((child) => child.blocks);
  part.drawn = [part.id, ...part.children.flatMap((child) => child.drawn)];
  part.size = part.blocks.reduce((sum, block) => sum + nodes.sizes[block], 0);
  part.subgroups = part.subgroups.map((id) => parts[id]);
  part.path = part.path.map((id) => parts[id]);
  parts[parent[part.id]]?.children.push(part);
}

const byId = (id) => document.getElementById(id);
const commas = (number) => number.toLocaleString("en");
const counted = (number, noun) => `${commas(number)} ${noun}${number === 1 ? "" : "s"}`;
const isolated = (text) => element("bdi", {}, text);
// A text that many nodes share, such as a subject, does not say which node is meant.
const nodeText = (index) => (nodes.textRecurs && nodes.text[index] ? `${nodes.id[index]} · ${nodes.text[index]}` : nodes.text[index] || nodes.id[index]);

function filled(made, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children.filter(Boolean));
  return made;
}

const element = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);
const svgElement = (tag, attributes, ...children) => filled(document.createElementNS(byId("network").namespaceURI, tag), attributes, children);

// The numbers in a string of base 64.
function unpacked(encoded, Numbers) {
  const letters = atob(encoded);
  const bytes = new Uint8Array(letters.length);
  for (let at = 0; at < bytes.length; at++) bytes[at] = letters.charCodeAt(at);
  return new Numbers(bytes.buffer);
}

// The listed nodes of a part, the best connected first.
function membersOf(part) {
  const blocks = new Set(part.blocks);
  return (part.listed ??= [...nodes.block.keys()].filter((index) => blocks.has(nodes.block[index])));
}

function kindOf(part) {
  if (part.id === root) return `Whole tree, clade ${root}`;
  return `${part.id < k ? "Block" : "Clade"} ${part.id}`;
}

function extentOf(part) {
  const size = counted(part.size, "node");
  return part.id < k ? size : `${counted(part.blocks.length, "block")}, ${size}`;
}

function showTooltip(event, title, detail) {
  const tooltip = byId("tooltip");
  tooltip.replaceChildren(...title, element("small", {}, detail));
  tooltip.hidden = false;
  const { offsetWidth: width, offsetHeight: height } = tooltip;
  const top = event.clientY + 18 + height < innerHeight ? event.clientY + 18 : event.clientY - 10 - height;
  tooltip.style.left = `${Math.max(4, Math.min(event.clientX + 14, innerWidth - width - 20))}px`;
  tooltip.style.top = `${top}px`;
}

function hideTooltip() {
  byId("tooltip").hidden = true;
}

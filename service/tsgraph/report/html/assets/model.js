// The fit, as the other scripts use it. The scripts are joined into one module, in the order that page.py lists.
// A user's text reaches the page only through `element`, as a text node.

const data = JSON.parse(document.getElementById("data").textContent);
const { k, parent, parts, nodes } = data;
const root = parent.length - 1;
const groups = parts.slice(parent.length);

// Give every part its id, its children, its blocks, its size, and the ids of what to light up for it.
parts.forEach((part, id) => Object.assign(part, { id, children: [], drawn: [id] }));
for (const part of parts) {
  if (part.id > root) {
    part.drawn.push(...parts.slice(0, root).filter((other) => other.group === part.group).map((other) => other.id));
  } else {
    part.blocks = part.id < k ? [part.id] : part.children.flatMap((child) => child.blocks);
    part.drawn.push(...part.children.flatMap((child) => child.drawn));
    parts[parent[part.id]]?.children.push(part);
  }
  part.size = part.blocks.reduce((sum, block) => sum + nodes.sizes[block], 0);
}

const byId = (id) => document.getElementById(id);
const commas = (number) => number.toLocaleString("en");
const counted = (number, noun) => `${commas(number)} ${noun}${number === 1 ? "" : "s"}`;
const isolated = (text) => element("bdi", {}, text);
const nodeText = (index) => nodes.text[index] || nodes.id[index];

function element(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children.filter(Boolean));
  return made;
}

function kindOf(part) {
  if (part.id < k) return `Block ${part.id}`;
  if (part.id === root) return `Whole tree, clade ${root}`;
  return part.node === null ? "Group of blocks" : `${part.node < k ? "Block" : "Clade"} ${part.node}`;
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

// Colouring by a node attribute, in place of the groups.

const OTHER = "#c5ccd4";
const attributes = data.attributes.map((attribute) => ({ ...attribute, codes: unpacked(attribute.codes, Uint16Array) }));
let colouring = null;

const nodeColour = (index) => colouring.colours[colouring.codes[index]] ?? OTHER;

// The colours of a part's nodes, each with their number.
function slicesOf(part) {
  const total = (code) => part.blocks.reduce((sum, block) => sum + colouring.counts[block][code], 0);
  return [...colouring.colours, OTHER].map((colour, code) => [colour, total(code)]).filter(([, count]) => count);
}

function keyOf(entries) {
  return entries.map(([colour, name]) => element("span", {}, element("i", { style: `background:${colour}` }), isolated(name)));
}

// A block's dot takes the colour of its commonest value.
function colourBy(number) {
  colouring = attributes[number] ?? null;
  const entries = colouring?.colours.map((colour, code) => [colour, colouring.values[code]]) ?? [];
  if (colouring?.counts.some((counts) => counts.at(-1))) entries.push([OTHER, "other or none"]);
  byId("legend").replaceChildren(...keyOf(entries));
  for (const dot of stage.querySelectorAll(".block circle")) {
    const slices = colouring ? slicesOf(parts[dot.parentNode.dataset.part]) : [];
    dot.style.fill = slices.sort((a, b) => b[1] - a[1])[0]?.[0] ?? "";
  }
}

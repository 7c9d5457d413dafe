// Nodes and links: all of a small graph, or the best-connected nodes of one block or clade of a large one.

const MOST_DRAWN = 500;
const isSmall = data.edges.count > 0 && data.edges.complete && nodes.total <= 1200;
const network = byId("network");
const [NETWORK_WIDTH, NETWORK_HEIGHT] = [1000, 640];
let neighbourLists = null;
let drawnPart = null;
let layout = null;

// A node's neighbours in this file, as pairs of an index and a weight.
function neighboursOf(index) {
  if (!neighbourLists) {
    const ends = unpacked(data.edges.ends, Uint16Array);
    const weights = data.edges.weights && unpacked(data.edges.weights, Float32Array);
    const places = nodes.id.map(() => []);
    ends.forEach((node, place) => places[node].push(place));
    neighbourLists = { ends, weights, places };
  }
  const { ends, weights, places } = neighbourLists;
  return places[index].map((place) => [ends[place ^ 1], weights ? weights[place >> 1] : 1]);
}

// A force layout: links pull by their length, and nodes repel by their degrees. Each block starts at its own angle.
function forceLayout(members, links) {
  const n = members.length;
  const [x, y, forceX, forceY] = [0, 0, 0, 0].map(() => new Float64Array(n));
  const mass = new Float64Array(n).fill(1);
  for (const ends of links) for (const end of ends) mass[end]++;
  const size = Math.sqrt(n + 2 * links.length);
  members.forEach((index, i) => {
    const angle = (2 * Math.PI * (placeOfBlock.get(nodes.block[index]) ?? 0)) / k;
    x[i] = size * (Math.cos(angle) + 0.6 * Math.sqrt((i + 1) / n) * Math.cos(2.4 * i));
    y[i] = size * (Math.sin(angle) + 0.6 * Math.sqrt((i + 1) / n) * Math.sin(2.4 * i));
  });
  const rounds = Math.min(Math.ceil(1.2e8 / n ** 2), 300);
  for (let round = 0; round < rounds; round++) {
    for (let i = 0; i < n; i++) {
      forceX[i] = -0.25 * mass[i] * x[i];
      forceY[i] = -0.6 * mass[i] * y[i];
      for (let j = 0; j < i; j++) {
        const dx = x[i] - x[j];
        const dy = y[i] - y[j];
        const push = (mass[i] * mass[j]) / (dx * dx + dy * dy + 0.01);
        forceX[i] += push * dx;
        forceY[i] += push * dy;
        forceX[j] -= push * dx;
        forceY[j] -= push * dy;
      }
    }
    for (const [i, j] of links) {
      const dx = 3 * (x[i] - x[j]);
      const dy = 3 * (y[i] - y[j]);
      forceX[i] -= dx;
      forceY[i] -= dy;
      forceX[j] += dx;
      forceY[j] += dy;
    }
    const longest = 0.3 * size * (1 - round / rounds) ** 2;
    for (let i = 0; i < n; i++) {
      const step = Math.min(0.25 / mass[i], longest / (Math.hypot(forceX[i], forceY[i]) || 1));
      x[i] += step * forceX[i];
      y[i] += step * forceY[i];
    }
  }
  const spread = (values, length) => {
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return [...values].map((value) => 40 + (length - 80) * (high > low ? (value - low) / (high - low) : 0.5));
  };
  return { x: spread(x, NETWORK_WIDTH - 60), y: spread(y, NETWORK_HEIGHT), mass };
}

function layoutOf(part) {
  const members = isSmall ? [...nodes.id.keys()] : membersOf(part).slice(0, MOST_DRAWN);
  const place = new Map(members.map((index, i) => [index, i]));
  const links = members.flatMap((index, i) => neighboursOf(index).filter(([other]) => place.get(other) < i).map(([other]) => [i, place.get(other)]));
  return { members, links, ...forceLayout(members, links) };
}

// The groups that colour the drawn nodes: a name, a colour and the members of each.
function networkGroups(part) {
  const below = part.id === root ? groups : (part.expansion ?? part).subgroups;
  const inside = (item) => (item.blocks ? membersOf(item) : (item.members ?? item.subgroups.flatMap(inside)));
  if (!below.length) return [[part.colour, part.name, membersOf(part)]];
  return below.map((item, rank) => [data.palette[rank % data.palette.length], item.name, inside(item)]);
}

// Names for as many nodes as have room, the best connected first.
function networkLabels({ members, x, y }, radii) {
  const size = members.length > 60 ? 12 : 17;
  const taken = [];
  return members.flatMap((index, i) => {
    const whole = nodeText(index);
    const text = whole.length > 30 ? `${whole.slice(0, 29)}…` : whole;
    const width = 0.56 * size * text.length;
    const left = x[i] + radii[i] + 2 + width < NETWORK_WIDTH ? x[i] + radii[i] + 2 : x[i] - radii[i] - 2 - width;
    const touches = ([from, to, row]) => left < to + 6 && from < left + width + 6 && Math.abs(row - y[i]) < 1.3 * size;
    if (taken.length >= (text.length > 6 ? 28 : 60) || taken.some(touches)) return [];
    taken.push([left, left + width, y[i]]);
    return [svgElement("text", { x: left, y: y[i], dy: ".33em", "font-size": size }, text)];
  });
}

function drawNetwork(wanted) {
  const part = isSmall ? parts[root] : (wanted ?? drawnPart ?? parts[0]);
  if (part !== drawnPart) [drawnPart, layout] = [part, layoutOf(part)];
  const { members, links, x, y, mass } = layout;
  const shown = networkGroups(part);
  const colourOf = new Map(shown.flatMap(([colour, , inside]) => inside.map((index) => [index, colour])));
  const [heaviest, most] = [Math.max(...mass), members.length > 60 ? 9 : 17];
  const radii = members.map((_, i) => most * Math.max(Math.sqrt(mass[i] / heaviest), 0.3));
  const lines = (some) => some.map(([i, j]) => `M${x[i].toFixed(1)},${y[i].toFixed(1)} ${x[j].toFixed(1)},${y[j].toFixed(1)}`).join("");
  const dots = members.map((index, i) => {
    const fill = colouring ? nodeColour(index) : (colourOf.get(index) ?? OTHER);
    const faded = selected && selected !== part && !selected.blocks.includes(nodes.block[index]);
    const kind = index === selectedNode ? "chosen" : faded ? "faded" : "";
    return svgElement("circle", { cx: x[i], cy: y[i], r: radii[i], fill, class: kind, "data-node": index });
  });
  const chosen = members.indexOf(selectedNode);
  network.querySelector(".graph").replaceChildren(
    svgElement("path", { class: "links", d: lines(links), opacity: Math.min(0.6, Math.max(12 / Math.sqrt(links.length + 1), 0.12)) }),
    svgElement("path", { class: "links chosen", d: lines(links.filter((ends) => ends.includes(chosen))) }),
    ...dots.reverse(),
    ...networkLabels(layout, radii),
  );
  const extent = members.length < part.size ? `the ${commas(members.length)} best connected of ${counted(part.size, "node")}` : counted(members.length, "node");
  const title = part.id === root ? extent : `${kindOf(part)}, ${part.name}: ${extent}`;
  const hint = isSmall ? "" : ` and ${counted(links.length, "link")} in this file. Choose another block or clade to draw it.`;
  const key = colouring || shown.length < 2 ? [] : keyOf(shown.slice(0, data.palette.length));
  byId("network-key").replaceChildren(element("span", {}, isolated(title), hint), ...key);
}

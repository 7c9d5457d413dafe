// Names beside the dots whose labels a zoom has pushed out of sight. Of two that would touch, the larger block's stays.

const TAG_SIZE = 12; // pixels on the screen, at any zoom
const tipsOfDrawing = new Map();
let tagsAreDue = false;

// For each block, largest first: its label, that label's width at size 1, and the ends of its leader.
function tipsOf(svg) {
  if (!tipsOfDrawing.has(svg)) {
    const leaders = svg.querySelectorAll(".leader");
    const tips = [...svg.querySelectorAll(".block text")].map((label, block) => ({
      label,
      ems: label.getComputedTextLength() / parseFloat(getComputedStyle(label).fontSize),
      from: leaders[block].getPointAtLength(0),
      to: leaders[block].getPointAtLength(leaders[block].getTotalLength()),
    }));
    tipsOfDrawing.set(svg, tips);
  }
  return tipsOfDrawing.get(svg);
}

function tagFor({ label, from }, angle) {
  const backward = Math.cos(angle) < 0;
  const tag = label.parentNode.cloneNode();
  const text = tag.appendChild(document.createElementNS(label.namespaceURI, "text"));
  const turn = (angle * 180) / Math.PI + (backward ? 180 : 0);
  tag.classList.replace("block", "tag");
  text.textContent = label.textContent;
  text.setAttribute("transform", `translate(${from.x} ${from.y}) rotate(${turn}) scale(${1 / zoom})`);
  text.setAttribute("x", backward ? -TAG_SIZE : TAG_SIZE);
  text.setAttribute("dy", ".33em");
  text.setAttribute("font-size", TAG_SIZE);
  text.setAttribute("text-anchor", backward ? "end" : "start");
  return tag;
}

function placeTags() {
  tagsAreDue = false;
  if (!showsTree()) return;
  const [frame, screen] = [stage.getBoundingClientRect(), drawing.getScreenCTM()];
  const inStage = ({ x, y }) => x > frame.left && x < frame.right && y > frame.top && y < frame.bottom;
  const [tags, taken] = [[], []];
  for (const tip of tipsOf(drawing)) {
    const [from, to] = [tip.from.matrixTransform(screen), tip.to.matrixTransform(screen)];
    const end = (tip.ems + 1) * TAG_SIZE;
    if (inStage(to) || !inStage(from) || Math.hypot(to.x - from.x, to.y - from.y) < end) continue;
    const angle = Math.atan2(to.y - from.y, to.x - from.x);
    const spine = [];
    for (let along = TAG_SIZE; along < end + 4; along += 4) {
      spine.push([from.x + along * Math.cos(angle), from.y + along * Math.sin(angle)]);
    }
    if (spine.some(([x, y]) => taken.some(([u, v]) => (x - u) ** 2 + (y - v) ** 2 < (TAG_SIZE + 1) ** 2))) continue;
    taken.push(...spine);
    tags.push(tagFor(tip, angle));
  }
  drawing.querySelector(".tags").replaceChildren(...tags);
}

function placeTagsSoon() {
  if (!tagsAreDue) requestAnimationFrame(placeTags);
  tagsAreDue = true;
}

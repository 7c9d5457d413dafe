// The drawing: which view is shown, how large, and what is lit. The stage scrolls, so zooming is only resizing.

const stage = byId("stage");
const MOST_ZOOM = 8;
let view = "overview";
let drawing = null;
let zoom = 1;
let fittedWidth = 0;

const showsTree = () => view === "unrooted" || view === "rectangular";

// The overview has rows of its own, with a small graph's nodes and links on the stage below them.
function showView(name) {
  view = name;
  drawing?.classList.remove("shown");
  if (showsTree()) drawing = byId(name === "rectangular" && narrow.matches ? "narrow" : name);
  else drawing = name === "network" || isSmall ? network : null;
  drawing?.classList.add("shown");
  for (const button of document.querySelectorAll("#toolbar [data-view]")) button.ariaPressed = button.dataset.view === name;
  for (const control of document.querySelectorAll("[data-in]")) control.hidden = !control.dataset.in.includes(name);
  stage.hidden = byId("zoom").hidden = !drawing;
  byId("explorer").dataset.shows = name;
  if (drawing === network) drawNetwork(chosenPart());
  if (showsTree()) squeezeLabels();
  fitStage();
}

// Labels were measured in Arial. In a wider font, keep them inside their band.
function squeezeLabels() {
  const room = Number(drawing.dataset.room) + 3;
  const wide = [...drawing.querySelectorAll(".block text")].filter((text) => text.getComputedTextLength() > room);
  for (const text of wide) {
    text.setAttribute("textLength", room);
    text.setAttribute("lengthAdjust", "spacingAndGlyphs");
  }
}

// What is left of the window below the top of a box. On a phone the page's head may scroll away.
const roomBelow = (box) => Math.max(innerHeight - (narrow.matches ? 170 : box.getBoundingClientRect().top + scrollY) - 2, 320);

// Show the whole of the view in the window. Only the rectangular one scrolls.
function fitStage() {
  if (view === "overview") fitOverview(roomBelow(overview));
  if (drawing) {
    const { width, height } = drawing.viewBox.baseVal;
    const room = roomBelow(stage);
    const fitted = Math.min((stage.offsetWidth - 12) / width, view === "rectangular" ? 1.2 : (room - 1) / height, 1.4);
    stage.style.height = `${narrow.matches ? Math.min(room, Math.ceil(height * fitted)) : room}px`;
    resize(fitted);
    stage.scrollTo(0, 0);
  }
  byId("explorer").style.setProperty("--height", `${byId("picture").offsetHeight}px`);
  fittedWidth = innerWidth;
}

function resize(scale) {
  const { width, height } = drawing.viewBox.baseVal;
  zoom = scale;
  Object.assign(drawing.style, { width: `${width * zoom}px`, height: `${height * zoom}px` });
  drawing.style.setProperty("--weight", Math.min(1.3 * Math.sqrt(zoom), 2.2));
  drawing.style.setProperty("--marks", Math.min(1, Math.sqrt(1.3 / zoom)));
  drawScaleBar(zoom * drawing.dataset.scale);
  placeTagsSoon();
}

function drawScaleBar(pixelsPerUnit) {
  const [text, bar] = byId("scale").children;
  if (!pixelsPerUnit) return;
  const most = (narrow.matches ? 50 : 90) / pixelsPerUnit;
  const power = 10 ** Math.floor(Math.log10(most));
  const length = [5, 2, 1].find((digit) => digit * power <= most) * power;
  text.textContent = Number(length.toPrecision(1));
  bar.style.width = `${length * pixelsPerUnit}px`;
}

// The middle of the part of the stage that is in the window.
function middle() {
  const box = stage.getBoundingClientRect();
  return [(box.left + box.right) / 2, (Math.max(box.top, 0) + Math.min(box.bottom, innerHeight)) / 2];
}

// Zoom, keeping still the point at (x, y) of the window.
function zoomBy(factor, [x, y] = middle()) {
  const { width, height } = drawing.viewBox.baseVal;
  const least = Math.min(zoom, 0.6 * Math.min(stage.offsetWidth / width, innerHeight / height));
  const before = drawing.getBoundingClientRect();
  resize(Math.max(least, Math.min(zoom * factor, MOST_ZOOM)));
  const after = drawing.getBoundingClientRect();
  const grown = after.width / before.width;
  stage.scrollBy(after.left + (x - before.left) * grown - x, after.top + (y - before.top) * grown - y);
}

// Give `name` to the drawn elements of these parts, and take it from the others.
function mark(name, ids) {
  const marked = new Set(ids);
  for (const drawn of stage.querySelectorAll("[data-part]")) {
    drawn.classList.toggle(name, marked.has(Number(drawn.dataset.part)));
  }
}

function focusOn(lit, near = []) {
  stage.classList.toggle("focused", lit.length > 0);
  mark("lit", lit);
  mark("near", near);
}

const labelOf = (part) => drawing.querySelector(`.block[data-part="${part.blocks[part.blocks.length >> 1]}"] text`);

function scrollStageTo(part) {
  const [box, frame] = [labelOf(part).getBoundingClientRect(), stage.getBoundingClientRect()];
  const across = box.left < frame.left || box.right > frame.right ? box.left - frame.left - frame.width / 2 : 0;
  const down = box.top < frame.top || box.bottom > frame.bottom ? box.top - frame.top - frame.height / 3 : 0;
  stage.scrollBy(across, down);
}

// Scroll the stage and then the page, until the part's label is clear of the toolbar and of a phone's panel.
function reveal(part) {
  if (view === "overview") openDownTo(part);
  if (!showsTree()) return byId("explorer").scrollIntoView({ block: "nearest" });
  scrollStageTo(part);
  const box = labelOf(part).getBoundingClientRect();
  const [top, bottom] = [byId("toolbar").offsetHeight, narrow.matches ? innerHeight * 0.55 : innerHeight];
  if (box.top < top) scrollBy(0, stage.getBoundingClientRect().top - top);
  scrollBy(0, Math.max(0, labelOf(part).getBoundingClientRect().bottom + 20 - bottom));
}

function listenToMouse() {
  let travelled = 0;
  stage.addEventListener("pointerdown", () => (travelled = 0));
  stage.addEventListener("pointermove", (event) => {
    if (event.pointerType !== "mouse" || event.buttons !== 1) return;
    travelled += Math.hypot(event.movementX, event.movementY);
    if (travelled < 5) return;
    stage.setPointerCapture(event.pointerId);
    stage.classList.add("dragged");
    stage.scrollBy(-event.movementX, -event.movementY);
  });
  stage.addEventListener("pointerup", () => stage.classList.remove("dragged"));
  stage.addEventListener("click", (event) => travelled >= 5 && event.stopPropagation(), true);
  stage.addEventListener("dblclick", (event) => zoomBy(event.shiftKey ? 0.5 : 2, [event.clientX, event.clientY]));
  stage.addEventListener("wheel", zoomByWheel, { passive: false });
}

// A trackpad's pinch arrives as a wheel with Ctrl held. A plain wheel is left to scroll the page.
function zoomByWheel(event) {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  zoomBy(Math.exp(-Math.max(-25, Math.min(event.deltaY, 25)) / 100), [event.clientX, event.clientY]);
}

function listenToPinch() {
  let gap = 0;
  const pinch = (event) => {
    if (event.touches.length !== 2) return;
    if (event.cancelable) event.preventDefault();
    const [a, b] = event.touches;
    const now = Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);
    if (event.type === "touchmove" && gap) zoomBy(now / gap, [(a.clientX + b.clientX) / 2, (a.clientY + b.clientY) / 2]);
    gap = now;
  };
  for (const type of ["touchstart", "touchmove"]) stage.addEventListener(type, pinch, { passive: false });
}

function startStage() {
  stage.classList.add("live");
  byId("zoom-in").addEventListener("click", () => zoomBy(1.5));
  byId("zoom-out").addEventListener("click", () => zoomBy(1 / 1.5));
  byId("zoom-reset").addEventListener("click", fitStage);
  addEventListener("resize", () => innerWidth !== fittedWidth && showView(view));
  stage.addEventListener("scroll", placeTagsSoon);
  listenToMouse();
  listenToPinch();
  showView("overview");
}

// The pairs of texts in the shown drawing whose boxes overlap on the screen, or that lie outside it.
() => {
  const drawing = document.querySelector(".drawing.shown");
  const box = (text, from, to) => {
    const size = parseFloat(getComputedStyle(text).fontSize);
    const length = Math.hypot(to.x - from.x, to.y - from.y) || 1;
    const [upX, upY] = [((to.y - from.y) * size) / length, ((from.x - to.x) * size) / length];
    const corner = (at, up) => new DOMPoint(at.x + up * upX, at.y + up * upY).matrixTransform(text.getScreenCTM());
    return { text, corners: [corner(from, -0.2), corner(to, -0.2), corner(to, 0.8), corner(from, 0.8)] };
  };
  const boxes = [...drawing.querySelectorAll(".block text, .tag text")].map((text) => {
    const { x, width } = text.getBBox();
    const { y } = text.getStartPositionOfChar(0);
    return box(text, { x, y }, { x: x + width, y });
  });
  for (const text of drawing.querySelectorAll(".band text")) {
    for (let i = 0; i < text.getNumberOfChars(); i++) {
      if (/[!-~]/.test(text.textContent[i])) boxes.push(box(text, text.getStartPositionOfChar(i), text.getEndPositionOfChar(i)));
    }
  }
  const separates = (a, b) =>
    [0, 1].some((side) => {
      const [from, to] = a.slice(side);
      const [onA, onB] = [a, b].map((corners) => corners.map((at) => at.x * (to.x - from.x) + at.y * (to.y - from.y)));
      return Math.max(...onA) <= Math.min(...onB) || Math.max(...onB) <= Math.min(...onA);
    });
  const frame = drawing.getBoundingClientRect();
  const outside = ({ x, y }) => x < frame.left || x > frame.right || y < frame.top || y > frame.bottom;
  return boxes.flatMap((a, i) => [
    ...(a.corners.some(outside) ? [[a.text.textContent, "outside"]] : []),
    ...boxes
      .slice(0, i)
      .filter((b) => a.text !== b.text && !separates(a.corners, b.corners) && !separates(b.corners, a.corners))
      .map((b) => [a.text.textContent, b.text.textContent]),
  ]);
};

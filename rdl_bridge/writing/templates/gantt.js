// Hover and zoom. Names go in through textContent only, so that they stay text.
const byId = (id) => document.getElementById(id);
const [view, chart, axis, tip] = ["view", "chart", "axis", "tip"].map(byId);
const MOST_ZOOM = 512;
let zoom = 1;

function drawAxis() {
  const width = view.clientWidth * zoom;
  const rough = (110 * data.span) / width;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const marks = [];
  for (let n = Math.ceil((view.scrollLeft * data.span) / width / step); ; n++) {
    const left = (n * step * width) / data.span - view.scrollLeft;
    if (!(left < view.clientWidth - 40)) break;
    const mark = document.createElement("span");
    mark.style.left = left + "px";
    mark.textContent = Number((n * step).toPrecision(12));
    marks.push(mark);
  }
  axis.replaceChildren(...marks);
  // Outlines would hide bars that are only a few pixels wide.
  chart.style.setProperty("--edge", width / data.kinds.length > 5 ? 0.7 : 0);
}

function setZoom(wanted, anchor = view.clientWidth / 2) {
  const place = (view.scrollLeft + anchor) / zoom;
  zoom = Math.min(MOST_ZOOM, Math.max(1, wanted));
  chart.style.width = 100 * zoom + "%";
  view.scrollLeft = place * zoom - anchor;
  drawAxis();
}

function counted(noun, [first, last]) {
  return first === last ? `${noun} ${first}` : `${noun}s ${first} to ${last}`;
}

chart.addEventListener("pointermove", (event) => {
  const bar = event.target;
  tip.hidden = bar.tagName !== "rect" && !bar.dataset.tip;
  if (tip.hidden) return;
  const place = (node) => Array.prototype.indexOf.call(node.parentNode.children, node);
  const [machine, n] = [place(bar.parentNode), place(bar)];
  tip.textContent = bar.dataset.tip ?? [
    `${data.types[data.kinds[n]] ?? "Several types"} on ${data.machines[machine]}`,
    `${counted("Lot", data.lots[n])}, ${counted("job", data.jobs[n])}`,
    `${data.starts[machine][n]} to ${data.ends[machine][n]}`,
  ].join("\n");
  tip.style.left = Math.min(event.clientX + 14, innerWidth - 220) + "px";
  tip.style.top = event.clientY + 14 + "px";
});
chart.addEventListener("pointerleave", () => (tip.hidden = true));
view.addEventListener("wheel", (event) => {
  if (!event.ctrlKey && !event.metaKey) return;
  event.preventDefault();
  setZoom(zoom * (event.deltaY < 0 ? 1.25 : 0.8), event.clientX - view.getBoundingClientRect().left);
}, { passive: false });
view.addEventListener("scroll", drawAxis);
addEventListener("resize", drawAxis);
byId("zoom-in").onclick = () => setZoom(zoom * 2);
byId("zoom-out").onclick = () => setZoom(zoom / 2);
byId("zoom-reset").onclick = () => setZoom(1);
byId("show-path").onchange = (event) => (byId("path").style.display = event.target.checked ? "" : "none");
drawAxis();

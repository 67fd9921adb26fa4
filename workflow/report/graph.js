// A network on its electrodes. Choosing an electrode shows its edges, drawn and listed.

const ROLES = { sends: "Sends to", receives: "Receives from", shares: "Linked, direction not established" };

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

// Positions with y downwards, in units of the typical distance between nearest neighbours.
function place(positions, names) {
  const points = names.map((name) => positions[name]);
  const nearest = points
    .map(([x, y]) => Math.min(...points.map(([u, v]) => Math.hypot(x - u, y - v) || Infinity)))
    .sort((a, b) => a - b);
  const typical = nearest[nearest.length >> 1];
  const unit = Number.isFinite(typical) ? typical : 1;
  return new Map(points.map(([x, y], i) => [names[i], [x / unit, -y / unit]]));
}

function roleOf(edge, chosen) {
  if (!edge.directed) return "shares";
  return edge.source === chosen ? "sends" : "receives";
}

// An arc that bends to its left, so that an edge and its reverse both show.
function drawEdge(layer, edge, at, role, size) {
  const [[x0, y0], [x1, y1]] = [at.get(edge.source), at.get(edge.target)];
  const [cx, cy] = [(x0 + x1) / 2 + 0.15 * (y1 - y0), (y0 + y1) / 2 - 0.15 * (x1 - x0)];
  const length = Math.hypot(x1 - cx, y1 - cy) || 1;
  const [dx, dy] = [(x1 - cx) / length, (y1 - cy) / length];
  const short = (by, aside = 0) => `${x1 - by * dx - aside * dy},${y1 - by * dy + aside * dx}`;
  const group = add(layer, "g", { class: `edge ${role}` });
  add(group, "path", { d: `M${x0},${y0} Q${cx},${cy} ${short(size.node)}` });
  const base = size.node + size.head;
  const corners = [short(size.node), short(base, size.head / 2.5), short(base, -size.head / 2.5)];
  if (edge.directed) add(group, "polygon", { points: corners.join(" ") });
}

function listEdges(panel, edges, chosen) {
  panel.replaceChildren();
  if (chosen === undefined) {
    const directed = edges.filter((edge) => edge.directed).length;
    add(panel, "p", {}, `Directed edges: ${directed}. Choose an electrode, above or in the picture, to see its own.`);
    return;
  }
  if (!edges.length) add(panel, "p", {}, `${chosen} has no edge in this network.`);
  for (const [role, heading] of Object.entries(ROLES)) {
    const own = edges.filter((edge) => roleOf(edge, chosen) === role);
    if (!own.length) continue;
    add(panel, "h4", { class: role }, heading);
    const list = add(panel, "ul", { class: role });
    for (const { source, target, label } of own) {
      add(list, "li", {}, (source === chosen ? target : source) + (label && ` (${label})`));
    }
  }
}

for (const figure of document.querySelectorAll(".graph")) {
  const { positions, views } = JSON.parse(figure.querySelector("script").textContent);
  const [view, node, svg] = [".view", ".node", "svg"].map((part) => figure.querySelector(part));
  // The menus hold the order: an object would sort names such as "10" and "2" by itself.
  const names = [...node.options].slice(1).map((option) => option.textContent);
  const at = place(positions, names);
  const [xs, ys] = [0, 1].map((axis) => [...at.values()].map((point) => point[axis]));
  const [left, top] = [Math.min(...xs), Math.min(...ys)];
  const [width, height] = [Math.max(...xs) - left, Math.max(...ys) - top];
  const extent = Math.max(width, height, 1);
  const size = { node: Math.min(0.36, extent / 25), head: extent / 45 };
  const margin = size.node + extent / 15;
  svg.setAttribute("viewBox", [left - margin, top - margin, width + 2 * margin, height + 2 * margin]);

  const layer = add(svg, "g");
  const marks = names.map((name, i) => {
    const mark = add(svg, "g", { class: "node", transform: `translate(${at.get(name)}) scale(${size.node / 10})` });
    add(mark, "title", {}, name);
    add(mark, "circle", { r: 10 });
    add(mark, "text", { "font-size": Math.min(9, 30 / name.length) }, name);
    mark.addEventListener("click", () => {
      node.selectedIndex = node.selectedIndex === i + 1 ? 0 : i + 1;
      show();
    });
    return mark;
  });

  function show() {
    const chosen = names[node.selectedIndex - 1];
    const all = views[view.selectedOptions[0].textContent];
    const edges = all.filter((edge) => (chosen === undefined ? edge.directed : [edge.source, edge.target].includes(chosen)));
    layer.replaceChildren();
    for (const edge of edges) drawEdge(layer, edge, at, chosen === undefined ? "" : roleOf(edge, chosen), size);
    marks.forEach((mark, i) => mark.classList.toggle("chosen", names[i] === chosen));
    listEdges(figure.querySelector(".edges"), edges, chosen);
  }
  view.addEventListener("change", show);
  node.addEventListener("change", show);
  show();
}

// What is chosen on the map, and what that shows. Names are only ever set as text.
"use strict";

const explorer = (() => {
  const NEAR_PX = 12; // how close a click must be
  const MOST_LABELS = 150;
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("data").textContent);
  const ruler = document.createElement("canvas").getContext("2d");
  const models = {}; // Bokeh's, by name
  let chosen = {}; // the indices of a pair and a link, of a UAV, or of a cell of the coverage
  let isSpotHeld = false;
  let metresPerPx = null;

  // The view

  function look([x, y], scale) {
    const { inner_width, inner_height, x_range, y_range } = models.map;
    x_range.setv({ start: x - (scale * inner_width) / 2, end: x + (scale * inner_width) / 2 });
    y_range.setv({ start: y - (scale * inner_height) / 2, end: y + (scale * inner_height) / 2 });
    label();
  }

  function middle() {
    return [models.map.x_range, models.map.y_range].map(({ start, end }) => (start + end) / 2);
  }

  function fit([[west, south], [east, north]], room = 1) {
    const { inner_width, inner_height } = models.map;
    const scale = Math.max((east - west) / inner_width, (north - south) / inner_height, 0.05);
    look([(west + east) / 2, (south + north) / 2], room * scale);
  }

  function resize() {
    if (models.map?.inner_width) metresPerPx ? look(middle(), metresPerPx) : fit(data.view);
  }

  function isInView([x, y]) {
    const { x_range, y_range } = models.map;
    return x > x_range.start && x < x_range.end && y > y_range.start && y < y_range.end;
  }

  // Each label takes the first side of its point that is free. Zooming in makes room for more.
  function label() {
    const { x_range, inner_width } = models.map;
    metresPerPx = (x_range.end - x_range.start) / inner_width;
    const ends = (data.pairs[chosen.pair]?.places ?? []).map((place) => data.places[place]);
    const inView = data.places.filter((place) => !ends.includes(place) && isInView(place.at));
    const sites = inView.length > MOST_LABELS ? [] : inView;
    const contours = data.uavs[chosen.uav]?.elsewhere?.labels ?? [];
    const groups = [
      [data.uavs, { space: 11, weight: "bold" }],
      [ends, { space: 8, weight: "bold" }],
      [contours.filter(({ size }) => size > 35 * metresPerPx), { space: 0, colour: "#4a1486" }],
      [sites, { space: 7 }],
      [data.bases, { space: 14 }],
      [data.zones, { space: 0, colour: "#8a3a00" }],
    ];
    const box = ([x, y], dx, dy, w, h) => [x / metresPerPx + dx, -y / metresPerPx + dy, w, h];
    const taken = [...data.uavs, ...ends, ...sites].map(({ at }) => box(at, 0, 0, 5, 5));
    const isFree = ([x, y, w, h]) =>
      taken.every(([a, b, c, d]) => Math.abs(x - a) >= w + c || Math.abs(y - b) >= h + d);
    const rows = [];
    for (const [items, { space, weight = "normal", colour = "#1c1c1c" }] of groups) {
      ruler.font = `${weight} 12px sans-serif`;
      for (const { at, text: whole, tint } of items.filter(({ at }) => isInView(at))) {
        const text = whole.replace(/\s+/g, " ").replace(/^(.{27}).{2,}/u, "$1…");
        const [w, h] = [ruler.measureText(text).width / 2 + 1, 8];
        const sides = space
          ? [
              [0, -h - space],
              [w + space, 0],
              [-w - space, 0],
              [0, h + space],
            ]
          : [[0, 0]];
        const side = sides.find(
          ([dx, dy]) =>
            isFree(box(at, dx, dy, w, h)) &&
            [dx - w, dx + w].every((px) => isInView([at[0] + px * metresPerPx, at[1]])),
        );
        if (!side) continue;
        taken.push(box(at, ...side, w, h));
        const [dx, dy] = side;
        rows.push({ x: at[0], y: at[1], text, dx, dy, weight, colour: tint ?? colour });
      }
    }
    fill("labels", rows);
  }

  function fill(source, rows) {
    const columns = Object.keys(models[source].data).map((key) => [
      key,
      rows.map((row) => row[key]),
    ]);
    models[source].data = Object.fromEntries(columns);
  }

  // The panel

  function element(tag, text, properties) {
    return Object.assign(document.createElement(tag), { textContent: text }, properties);
  }

  function table(id, rows) {
    byId(id).replaceChildren();
    for (const [name, value, isTotal] of rows) {
      const row = element("tr", "", { className: isTotal ? "total" : "" });
      const cell = element("td", value, { className: value.length < 25 ? "short" : "" });
      byId(id).appendChild(row).append(element("td", name), cell);
    }
  }

  function linkButtons(id, links) {
    byId(id).replaceChildren();
    for (const link of links) {
      const { title, brief, pair } = data.links[link];
      const button = element("button", title, { onclick: () => choose({ pair, link }) });
      button.setAttribute("aria-pressed", link === chosen.link);
      byId(id).appendChild(button).append(element("small", brief));
    }
  }

  function choose(choice) {
    [chosen, isSpotHeld] = [choice, false];
    const [pair, link, uav] = [
      data.pairs[chosen.pair],
      data.links[chosen.link],
      data.uavs[chosen.uav],
    ];
    const side = uav?.flight ?? data.sides[link?.path];
    const parts = {
      overview: !pair && !uav && chosen.cell === undefined,
      cell: chosen.cell !== undefined,
      pair,
      link,
      uav,
      "side-view": side,
      "of-link": link,
      "of-flight": uav,
      elsewhere: uav?.elsewhere,
    };
    for (const [id, shown] of Object.entries(parts)) byId(id).hidden = !shown;
    [byId("pairs").value, byId("uavs").value] = [chosen.pair ?? "", chosen.uav ?? ""];
    for (const [kind, item] of Object.entries({ pair, link, uav }).filter(([, item]) => item)) {
      byId(`${kind}-title`).textContent = item.title;
      table(`${kind}-facts`, item.facts);
    }
    if (pair) linkButtons("route", pair.links);
    if (link) table("budget", link.budget);
    if (side) byId(uav ? "uav-title" : "link-facts").after(byId("side-view"));
    if (side) showSide(side);
    showOnMap((pair ?? uav)?.links ?? [], uav?.elsewhere);
    if (uav?.elsewhere) showSpot(null);
    if (chosen.cell !== undefined) showCell(chosen.cell);
    showLayer();
    const marks = uav ? [uav] : (pair?.places ?? []).map((place) => data.places[place]);
    if (!marks.every(({ at }) => isInView(at))) fit(data.view);
    label();
    if (!link) return byId("panel").scrollTo(0, 0);
    const fits = byId("link").offsetHeight < byId("panel").clientHeight;
    byId("link").scrollIntoView({ block: fits ? "nearest" : "start" });
  }

  function showOnMap(links, elsewhere) {
    models.links.glyph.line_alpha = { value: links.length ? 0.25 : 0.7 };
    const alpha = { value: links.length && data.places.length > MOST_LABELS ? 0.25 : 1 };
    for (const { glyph } of [models.sources, models.destinations])
      glyph.setv({ fill_alpha: alpha, line_alpha: alpha });
    const segments = links.map((link) => {
      const [x0, y0, x1, y1] = data.links[link].ends;
      const isChosen = link === chosen.link;
      const width = isChosen ? 5 : chosen.pair === undefined ? 1.5 : 3;
      const colour = isChosen ? "black" : data.links[link].colour;
      return { x0, y0, x1, y1, width, halo: width + 2, colour };
    });
    segments.sort((one, other) => one.width - other.width);
    fill("route", segments);
    for (const source of ["bands", "contours", "spot"]) {
      elsewhere?.[source] ? (models[source].data = elsewhere[source]) : fill(source, []);
    }
  }

  // A link has a zone round its ray, and a flight has a lower way back.
  function showSide({ km, ground, top = ground, ray, zone, low: back }) {
    const edge = (sign) => ray.map((height, i) => height + sign * zone[i]);
    const [low, high] = zone ? [edge(-1), edge(1)] : [back, ray];
    const lowest = Math.min(...ground, ...low);
    const floor = km.map(() => lowest - 0.05 * (Math.max(...top, ...high) - lowest));
    models.cut.data = { km, floor, ground, top, low, ray, high };
  }

  // Coverage

  const layer = () => data.coverage?.layers[byId("layers").value];

  // Where else a UAV could hover has colours of its own, which the layer would hide.
  function showLayer() {
    if (!data.coverage) return;
    const shown = data.uavs[chosen.uav]?.elsewhere ? null : layer();
    const { west, north, cell, rows, columns } = data.coverage.grid;
    const place = { x: west, y: north, w: columns * cell, h: rows * cell };
    byId("layer").hidden = !shown;
    fill("coverage", shown ? [{ url: shown.url, ...place }] : []);
  }

  // A value for all cells, or 16 bits for each.
  function valueAt(values, cell) {
    if (typeof values === "number") return values;
    const bytes = atob(values).slice(2 * cell, 2 * cell + 2);
    return new Int16Array(Uint8Array.from(bytes, (each) => each.charCodeAt(0)).buffer)[0];
  }

  function cellAt([x, y]) {
    const { west, north, cell, rows, columns } = data.coverage.grid;
    const [row, column] = [Math.floor((north - y) / cell), Math.floor((x - west) / cell)];
    const isInside = row >= 0 && row < rows && column >= 0 && column < columns;
    const index = row * columns + column;
    return isInside && valueAt(data.coverage.known, index) ? index : undefined;
  }

  function showCell(cell) {
    const { grid, stations } = data.coverage;
    const x = grid.west + ((cell % grid.columns) + 0.5) * grid.cell;
    const y = grid.north - (Math.floor(cell / grid.columns) + 0.5) * grid.cell;
    const linesOf = ({ terms }) => terms.map(([name, all]) => [name, valueAt(all, cell) / 10]);
    const marginOf = (station) => linesOf(station).reduce((sum, [, dB]) => sum + dB, 0);
    const [strongest] = nearest(layer().stations, (index) => -marginOf(stations[index]));
    const station = stations[strongest];
    const signed = (dB, unit) => `${dB < 0 ? "" : "+"}${dB.toFixed(1)} ${unit}`;
    const lines = linesOf(station).map(([name, dB], row) => [name, signed(dB, row ? "dB" : "dBm")]);
    const rate = layer().rates[valueAt(layer().rate, cell)];
    const isDoubtful = valueAt(layer().doubtful, cell);
    const covered = isDoubtful ? "doubtful: out of sight" : "yes";
    const why = station.joined ? "no" : `no: ${station.name} has no chain to the base`;
    byId("cell-title").textContent = `From that cell to ${station.name}`;
    table("cell-budget", [...lines, ["Margin", signed(marginOf(station), "dB"), true]]);
    table("cell-facts", [
      ["Covered", rate ? covered : why],
      ...(rate ? [["A lone radio's rate to the base", rateText(rate)]] : []),
      ["The cell's middle", `${data.globe ? degrees([x, y]) : ""}x ${x} m, y ${y} m`],
    ]);
    fill("spot", [{ x, y }]);
    const [x1, y1] = station.at;
    fill("route", [{ x0: x, y0: y, x1, y1, width: 2, halo: 4, colour: "black" }]);
  }

  // Where else

  function showSpot(at) {
    byId("settings").hidden = true;
    byId("spot").textContent = "Point at a spot for its rate, and click to keep it.";
    if (!at) return;
    const { name, elsewhere, flight } = data.uavs[chosen.uav];
    const { points } = elsewhere;
    const [point, metres] = nearest(points.x.keys(), (i) => apart([points.x[i], points.y[i]], at));
    const isTried = metres <= NEAR_PX * metresPerPx;
    const [x, y] = isTried
      ? [points.x[point], points.y[point]]
      : at.map((each) => +each.toFixed(1));
    const why = `a zone or another UAV is too near${flight ? ", or it is out of reach" : ""}`;
    const away = `${metres.toFixed(metres < 10 ? 1 : 0)} m away`;
    byId("spot").textContent = [
      isTried ? "There" : `That spot was not tried. At the nearest that was, ${away},`,
      outcome(points.share[point], elsewhere.serves_more.includes(point)),
      points.allowed[point] ? "" : `It may not hover there: ${why}.`,
    ].join(" ");
    const fleet = data.held.map((held, uav) => (uav === chosen.uav ? [x, y, held[2]] : held));
    // The scenario's file may have another count, as it does after `size`.
    const setting = (key, value) =>
      `--set uavs.count=${fleet.length} --set "uavs.${key}=${JSON.stringify(value)}"`;
    byId("fix-all").textContent = setting("positions_m", fleet);
    byId("fix-one").textContent = setting(`fixed.${name}`, fleet[chosen.uav]);
    byId("settings").hidden = !points.allowed[point];
    fill("spot", [{ x, y }]);
  }

  function outcome(share, servesMore) {
    if (servesMore) return "the fleet serves more pairs than the plan does.";
    if (data.in_turns && !share) return "the fleet serves fewer pairs than the plan does.";
    const perCent = share < 0.001 ? "under 0.1" : (100 * share).toFixed(1);
    const [how, who] = data.in_turns ? [" in plain turns", " that is served"] : ["", ""];
    const rate = `${rateText(share * data.held_bps)} for the slowest pair${who}`;
    return `the fleet keeps ${perCent}% of the rate${how}: ${rate}, before outage.`;
  }

  function rateText(bps) {
    const step = Math.min(Math.max(Math.floor(Math.log10(bps) / 3), 0), 3);
    return `${+(bps / 1e3 ** step).toPrecision(3)} ${["", "k", "M", "G"][step]}bit/s`;
  }

  // The pointer

  const apart = ([x, y], [a, b]) => Math.hypot(x - a, y - b);

  function nearest(indices, distance) {
    let best = [null, Infinity];
    for (const index of indices) {
      const found = distance(index);
      if (found < best[1]) best = [index, found];
    }
    return best;
  }

  function fromLink({ ends: [x0, y0, x1, y1] }, [x, y]) {
    const along =
      ((x - x0) * (x1 - x0) + (y - y0) * (y1 - y0)) / ((x1 - x0) ** 2 + (y1 - y0) ** 2 || 1);
    const share = Math.min(Math.max(along, 0), 1);
    return apart([x0 + share * (x1 - x0), y0 + share * (y1 - y0)], [x, y]);
  }

  function degrees(at) {
    const [u, v] = at.map((each, axis) => (each - data.globe.middle[axis]) / data.globe.reach);
    if (Math.max(Math.abs(u), Math.abs(v)) > 1) return "";
    const powers = (x) => (terms) => terms.reduceRight((total, term) => total * x + term, 0);
    const [a, b, c] = data.globe.terms.map((rows) => powers(u)(rows.map(powers(v))));
    const angles = [Math.atan2(c, Math.hypot(a, b)), Math.atan2(b, a)];
    return `${angles.map((angle) => `${((angle * 180) / Math.PI).toFixed(5)}°`).join(", ")} · `;
  }

  function point({ x, y }) {
    if (!metresPerPx || !Number.isFinite(x + y)) return;
    byId("pointer").textContent =
      `${data.globe ? degrees([x, y]) : ""}x ${x.toFixed(0)} m, y ${y.toFixed(0)} m`;
    if (data.uavs[chosen.uav]?.elsewhere && !isSpotHeld) showSpot([x, y]);
  }

  function tap({ x, y }) {
    point({ x, y });
    const within = (items, distance, indices = items.keys()) => {
      const [index, metres] = nearest(indices, (i) => distance(items[i], [x, y]));
      return metres <= NEAR_PX * metresPerPx ? index : null;
    };
    const uav = within(data.uavs, ({ at }, here) => apart(at, here));
    const place = within(data.places, ({ at }, here) => apart(at, here));
    // Of links that share a path, that of the chosen pair comes first.
    const link = within(data.links, fromLink, [
      ...(data.pairs[chosen.pair]?.links ?? []),
      ...data.links.keys(),
    ]);
    const isOnPlace =
      place !== null &&
      (uav === null ||
        apart(data.places[place].at, [x, y]) + 4 * metresPerPx < apart(data.uavs[uav].at, [x, y]));
    if (uav !== null && uav !== chosen.uav && !isOnPlace) choose({ uav });
    else if (data.uavs[chosen.uav]?.elsewhere) {
      isSpotHeld = true;
      showSpot([x, y]);
      byId("spot").scrollIntoView({ block: "nearest" });
    } else if (data.places[place]?.pair != null) choose({ pair: data.places[place].pair });
    else if (layer()) choose({ cell: cellAt([x, y]) });
    else if (link !== null) choose({ pair: data.links[link].pair, link });
    else choose({});
  }

  async function start() {
    for (const [id, item] of Object.entries(data.figures)) await Bokeh.embed.embed_item(item, id);
    for (const each of Bokeh.documents.flatMap(({ all_models }) => [...all_models])) {
      if (each.name) models[each.name] = each;
    }
    for (const [kind, items] of Object.entries({ pair: data.pairs, uav: data.uavs })) {
      const list = byId(`${kind}s`);
      list.append(...items.map(({ title }, index) => new Option(title, index)));
      list.onchange = () => choose(list.value ? { [kind]: +list.value } : {});
    }
    if (data.coverage) {
      const list = byId("layers");
      list.append(...data.coverage.layers.map(({ title }, index) => new Option(title, index)));
      list.value = data.coverage.shown ? 0 : "";
      list.onchange = () => choose(layer() ? { cell: chosen.cell } : {});
      showLayer();
    }
    linkButtons("weakest", data.weakest);
    byId("clear").onclick = () => choose({});
    byId("zoom-in").onclick = () => look(middle(), metresPerPx / 2);
    byId("zoom-out").onclick = () => look(middle(), metresPerPx * 2);
    byId("zoom-all").onclick = () => fit(data.view);
    byId("zoom-near").onclick = () => fit(data.uavs[chosen.uav].elsewhere.near, 1.5);
    resize();
    document.body.dataset.ready = "yes";
  }

  start();
  return { label, point, resize, tap };
})();

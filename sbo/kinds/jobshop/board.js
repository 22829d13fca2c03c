// Fills in the orders, the dispatch list and the chart for the schedule that is chosen.
// board.py describes the data. Users' text only ever goes into textContent.

const byId = (id) => document.getElementById(id);
const shop = JSON.parse(byId("board-data").textContent);
const clock = new Clock(shop.start);
const frozen = new Set(shop.frozen);
const hasDue = shop.due.some((due) => due !== null);
const RISKS = shop.random
  ? [["#9dbfe3", "never late"], ["#dde3a4", "on time in 90 % or more"], ["#f5ae5c", "in 50 to 90 %"], ["#ee8a80", "in under 50 %"]]
  : [["#9dbfe3", "on time"], null, null, ["#ee8a80", "late"]];
const FEW_ORDERS = 12, MANY_ROWS = 500;
const gantt = new Gantt(byId("gantt"), shop.machines, clock, describe, (bar) => follow(bar ? [bar.job] : [], false));
let schedule, orders, planned, followed = [];

function make(name, text = "", className = "") {
  return Object.assign(document.createElement(name), { textContent: text }, className && { className });
}

function lanesOf(queues) {
  return queues.map((queue, machine) =>
    queue.map(([operation, start, end, setupStart, setupEnd], turn) => {
      const job = shop.jobOf[operation], name = shop.jobs[job], step = String(shop.steps[operation]);
      const times = { start, end: start + end, setupStart: start + setupStart, setupEnd: start + setupEnd };
      return { operation, job, machine, turn, name, step, label: step.includes(" ") ? `${name}: ${step.slice(step.indexOf(" ") + 1)}` : name, frozen: frozen.has(operation), ...times };
    }),
  );
}

// Each column is [heading, class, a row's text]. One that is empty in all of `among` is left out.
function fill(table, columns, rows, among = rows) {
  const used = columns.filter((column) => column && among.some((row) => column[2](row)));
  const head = make("thead"), body = make("tbody");
  head.appendChild(make("tr")).append(...used.map(([heading, style]) => make("th", heading, style)));
  for (const row of rows) {
    const line = body.appendChild(make("tr"));
    line.dataset.job = row.job;
    line.append(...used.map(([, style, text]) => make("td", text(row) ?? "", style)));
    line.firstChild.classList.add(`risk${orders.get(row.job).risk}`);
  }
  table.append(head, body);
  return table;
}

const PRODUCT = ["Product", "name", ({ job }) => shop.products[job]];
const QUANTITY = ["Quantity", "number", ({ job }) => shop.quantities[job]?.toLocaleString("en")];
const DUE = ["Due", clock.dated ? "date" : "number", ({ job }) => clock.text(shop.due[job], true)];

function showOrders() {
  const all = [...orders.values()], atRisk = all.filter((order) => order.risk), time = DUE[1];
  const optional = hasDue && all.length > FEW_ORDERS && atRisk.length < all.length;
  const rows = optional && !byId("all-orders").checked ? atRisk : all;
  const columns = [
    ["Order", "name", ({ job }) => shop.jobs[job]],
    shop.random ? ["On time", "number", (order) => order.chance] : ["On time", "", (order) => order.chance && (order.risk ? "no" : "yes")],
    ["95 % interval", "number soft", (order) => order.interval],
    DUE,
    [shop.random ? "Planned end" : "End", time, (order) => clock.text(order.end, true)],
    shop.random && ["Promise at 90 %", time, (order) => clock.text(order.promise, true)],
    ["To blame", "name", (order) => order.machine && `${order.machine} (${order.cause})`],
    PRODUCT,
    QUANTITY,
  ];
  byId("all-label").hidden = !optional;
  byId("orders").replaceChildren();
  if (rows.length) fill(byId("orders"), columns, rows);
}

function showDispatch() {
  const time = DUE[1], chosen = byId("machine").value, all = planned.flat();
  const columns = [
    ["No.", "", (bar) => String(bar.turn + 1)],
    ["Order", "name", (bar) => bar.name],
    ["Step", "name", (bar) => (bar.frozen ? `${bar.step} (frozen)` : bar.step)],
    PRODUCT,
    QUANTITY,
    ["Set up from", time, (bar) => (Number.isNaN(bar.setupStart) ? "" : clock.text(bar.setupStart))],
    ["Start", time, (bar) => clock.text(bar.start)],
    ["End", time, (bar) => clock.text(bar.end, true)],
    DUE,
  ];
  const tables = planned.flatMap((bars, machine) => {
    if (chosen !== "all" && chosen !== String(machine)) return [];
    const table = make("table");
    table.append(make("caption", shop.machines[machine] + (bars.length ? "" : ": no work")));
    // In a large shop the browser lays a list out only once it is in view, so it needs its height.
    const frame = make("div", "", machine && chosen === "all" && all.length > MANY_ROWS ? "lazy" : "");
    frame.style.containIntrinsicHeight = `auto ${28 * (bars.length + 2)}px`;
    frame.append(bars.length ? fill(table, columns, bars, all) : table);
    return [frame];
  });
  byId("dispatch").replaceChildren(...tables);
}

function describe(bar) {
  const order = orders.get(bar.job), product = [QUANTITY[2](bar), PRODUCT[2](bar)].filter(Boolean).join(" × ");
  return [
    `${bar.name}, step ${bar.step}, on ${shop.machines[bar.machine]}${bar.frozen ? " (frozen)" : ""}`,
    product,
    !Number.isNaN(bar.setupStart) && `Set-up ${clock.text(bar.setupStart)} to ${clock.text(bar.setupEnd, true)}`,
    `Work ${clock.text(bar.start)} to ${clock.text(bar.end, true)}`,
    outlook(order),
  ].filter(Boolean).join("\n");
}

function outlook(order) {
  if (shop.due[order.job] === null) return "No due date.";
  const verdict = !order.chance ? "" : shop.random ? `, on time in ${order.chance}` : order.risk ? ", late" : ", on time";
  return `Due ${DUE[2](order)}${verdict}.${order.machine ? ` To blame: ${order.machine} (${order.cause}).` : ""}`;
}

function showChart() {
  const run = byId("run").checked && schedule.run, lanes = run ? lanesOf(run.queues) : planned;
  const byRisk = byId("colours").value === "risk", bars = lanes.flat();
  for (const bar of bars) bar.colour = byRisk ? RISKS[orders.get(bar.job).risk][0] : shop.shades[bar.job % shop.shades.length];
  const due = followed.length === 1 ? shop.due[followed[0]] : null;
  const marks = due === null ? [] : [{ time: due, colour: "#c62f2f" }];
  const closed = shop.calendarOf.map((calendar) => shop.closed[calendar]), repairs = (run && run.repairs) || [];
  gantt.scene = { lanes, closed, repairs, marks, followed: new Set(followed) };
  gantt.setExtent(shop.now, bars.reduce((last, bar) => Math.max(last, bar.end), 0));
  const legend = [
    ...(byRisk ? RISKS : []),
    bars.some((bar) => bar.setupEnd > bar.setupStart) && ["#4a5460", "set-up"],
    closed.some((spells) => spells.length) && ["#e3e6ea", "closed"],
    frozen.size && ["#173f73", "frozen (underlined)"],
    repairs.some((spells) => spells.length) && ["#a01818", "repair"],
    marks.length && ["#c62f2f", "due (dashed line)"],
  ];
  byId("legend").replaceChildren(
    ...legend.filter(Boolean).map(([colour, words]) => {
      const key = make("span", words);
      key.insertBefore(make("i"), key.firstChild).style.background = colour;
      return key;
    }),
    run ? `This is one simulated run${run.repairs ? "" : ", with too many repairs to draw"}. The lists keep to the plan.` : "",
  );
  gantt.view(gantt.from ?? gantt.extent[0], gantt.to ?? gantt.extent[1]);
}

// Bring these jobs out in the lists and the chart, and with `zoom` fit the view to their work.
function follow(jobs, zoom, nothing = "") {
  followed = jobs;
  const set = new Set(jobs), order = jobs.length === 1 && orders.get(jobs[0]);
  for (const row of document.querySelectorAll("tr[data-job]")) row.classList.toggle("followed", set.has(Number(row.dataset.job)));
  byId("found").textContent = order
    ? `${shop.jobs[order.job]} ends ${clock.text(order.end, true)} as planned. ${outlook(order)}`
    : jobs.length ? `${jobs.length} orders match.` : nothing;
  showChart();
  if (!zoom) return;
  const bars = gantt.scene.lanes.flat().filter((bar) => set.has(bar.job));
  if (!bars.length) return gantt.view(...gantt.extent);
  const first = bars.reduce((time, bar) => Math.min(time, bar.start), Infinity);
  let last = bars.reduce((time, bar) => Math.max(time, bar.end), first);
  const due = order ? shop.due[order.job] : null;
  if (due > last && due - last < last - first) last = due;
  gantt.view(first - 0.06 * (last - first), last + 0.06 * (last - first));
}

function find() {
  const words = byId("find").value.trim().toLowerCase(), jobs = words ? [...shop.jobs.keys()] : [];
  const exact = jobs.filter((job) => shop.jobs[job].toLowerCase() === words);
  const alike = jobs.filter((job) => [shop.jobs[job], shop.products[job] ?? ""].some((text) => text.toLowerCase().includes(words)));
  follow(exact.length ? exact : alike, true, words && "No order matches.");
}

function showSchedule(place) {
  const whole = !schedule || gantt.to - gantt.from >= 0.999 * (gantt.extent[1] - gantt.extent[0]);
  const chosen = shop.schedules[place];
  byId("not-charted").hidden = Boolean(chosen);
  for (const part of document.querySelectorAll(".needs-schedule")) part.hidden = !chosen;
  if (!chosen) return;
  schedule = chosen;
  planned = lanesOf(schedule.queues);
  orders = new Map(
    schedule.orders.map(([job, risk, end, promise, chance, interval, machine, cause]) => [job, { job, risk, end, promise, chance, interval, machine, cause }]),
  );
  byId("headline").textContent = schedule.headline;
  if (hasDue) byId("basis").textContent = schedule.basis;
  byId("run-label").hidden = !schedule.run;
  showOrders();
  showDispatch();
  if (whole) [gantt.from, gantt.to] = [undefined, undefined];
  follow(followed, false);
}

byId("machine").append(new Option("all", "all"), ...shop.machines.map((name, machine) => new Option(name, machine)));
if (shop.jobs.length <= shop.shades.length) byId("colours").value = "order";
byId("machine").addEventListener("change", () => showDispatch());
byId("all-orders").addEventListener("change", showOrders);
byId("find").addEventListener("input", find);
byId("colours").addEventListener("change", showChart);
byId("run").addEventListener("change", showChart);
byId("zoom-in").addEventListener("click", () => gantt.zoom(2));
byId("zoom-out").addEventListener("click", () => gantt.zoom(0.5));
byId("zoom-all").addEventListener("click", () => gantt.view(...gantt.extent));
document.addEventListener("point", (event) => showSchedule(event.detail));
document.addEventListener("click", ({ target }) => {
  if (target.closest(".to-board")) scrollTo(0, hasDue ? 0 : scrollY + byId("lists").getBoundingClientRect().top - 64);
  const row = target.closest("tr[data-job]");
  if (!row || String(getSelection())) return;
  byId("find").value = shop.jobs[row.dataset.job];
  follow([Number(row.dataset.job)], true);
  byId("chart").scrollIntoView();
});

// A Gantt chart that zooms and pans. It draws only what is in view, with one path for each colour.

const DAY = 86400;
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

// A shop's times as text. `start` is its clock time in seconds from 1970, or null for plain numbers.
// Dates are handled as UTC, so that the reader's time zone cannot shift them.
class Clock {
  constructor(start) {
    this.start = start;
    this.dated = start !== null;
    this.numbers = new Intl.NumberFormat("en", { maximumSignificantDigits: 15 });
  }

  date(time) {
    return new Date(1000 * (this.start + time));
  }

  day(time) {
    const date = this.date(time), year = date.getUTCFullYear();
    const text = `${WEEKDAYS[date.getUTCDay()]} ${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
    return year === this.date(0).getUTCFullYear() ? text : `${text} ${year}`;
  }

  hour(time) {
    const date = this.date(time);
    return [date.getUTCHours(), date.getUTCMinutes()].map((part) => String(part).padStart(2, "0")).join(":");
  }

  // Six digits, or all that a large number has before its point and one more.
  number(value) {
    const digits = Math.max(6, 2 + Math.floor(Math.log10(Math.abs(value))));
    return this.numbers.format(Number(value.toPrecision(Math.min(digits, 15))));
  }

  // With `ending`, midnight belongs to the day that it ends.
  text(time, ending = false) {
    if (time === null || time === undefined) return "";
    if (!this.dated) return this.number(time);
    if (Number.isNaN(this.date(time).getTime())) return "beyond any date";
    if (ending && (this.start + time) % DAY === 0) return `${this.day(time - 1)} 24:00`;
    return `${this.day(time)} ${this.hour(time)}`;
  }

  // Two rows of [time, text]: small steps that are at least `least` apart, and the days or months.
  ticks(from, to, least) {
    const every = (step, offset, text) => {
      const ticks = [];
      for (let n = Math.floor((from + offset) / step); n * step - offset <= to; n++) {
        ticks.push([n * step - offset, text(n * step - offset)]);
      }
      return ticks;
    };
    if (!this.dated) {
      const power = 10 ** Math.floor(Math.log10(1.6 * least));
      const step = power * [1, 2, 5, 10].find((factor) => factor * power >= 1.6 * least);
      return [every(step, 0, (time) => this.text(time)), []];
    }
    const minutes = [1, 5, 15, 30, 60, 120, 180, 360, 720].find((each) => 60 * each >= least);
    if (minutes) {
      const days = every(DAY, this.start, (time) => this.day(time));
      return [every(60 * minutes, this.start, (time) => this.hour(time)), days];
    }
    const step = DAY >= least / 2 ? DAY : 7 * DAY * Math.ceil(least / (7 * DAY));
    const text = (time) => this.day(time).split(" ").slice(step === DAY && DAY < least ? 1 : 0, 2).join(" ");
    const months = [], first = this.date(from);
    for (let month = first.getUTCMonth(); ; month++) {
      const begins = new Date(Date.UTC(first.getUTCFullYear(), month));
      if (!(begins / 1000 - this.start <= to)) break;
      months.push([begins / 1000 - this.start, `${MONTHS[begins.getUTCMonth()]} ${begins.getUTCFullYear()}`]);
    }
    // Weeks begin on Monday, and 1970 began three days after one.
    return [every(step, this.start + 3 * DAY, text), months];
  }
}

// `scene` has: `lanes`, each machine's bars {job, start, end, setupStart, setupEnd, frozen, colour,
// label}; `repairs` and `closed`, each machine's spells laid end to end; `followed`, a set of jobs;
// and `marks`, upright lines as {time, colour}.
class Gantt {
  constructor(element, machines, clock, describe, choose) {
    Object.assign(this, { element, machines, clock, describe, choose });
    [this.axis, this.svg, this.tip] = element.children;
    this.rowHeight = machines.length <= 12 ? 34 : machines.length <= 25 ? 24 : 17;
    this.left = 14 + 7 * Math.min(20, Math.max(...machines.map((name) => name.length)));
    this.listen();
  }

  setExtent(first, last) {
    this.extent = [first, last > first ? last + 0.02 * (last - first) : first + 1];
  }

  // Show this span, or the nearest that lies within the schedule.
  view(from, to) {
    const [first, last] = this.extent, shortest = this.clock.dated ? 600 : (last - first) / 1e5;
    const width = Math.min(Math.max(to - from, shortest), last - first);
    this.from = Math.max(first, Math.min((from + to - width) / 2, last - width));
    this.to = this.from + width;
    this.draw();
  }

  zoom(factor, around = (this.from + this.to) / 2) {
    this.view(around - (around - this.from) / factor, around + (this.to - around) / factor);
  }

  pan(share) {
    const shift = share * (this.to - this.from);
    this.view(this.from + shift, this.to + shift);
  }

  x(time) {
    const share = Math.max(0, Math.min(1, (time - this.from) / (this.to - this.from)));
    return Math.round(10 * (this.left + share * this.span)) / 10;
  }

  timeAt(event) {
    const x = event.clientX - this.svg.getBoundingClientRect().left;
    return this.from + ((x - this.left) / this.span) * (this.to - this.from);
  }

  // The bar under the pointer, or one within three pixels.
  barAt(event) {
    const row = Math.floor((event.clientY - this.svg.getBoundingClientRect().top) / this.rowHeight);
    const time = this.timeAt(event), bars = time < this.from ? [] : this.scene.lanes[row] || [];
    const within = (reach) => bars.find((bar) => bar.start - reach <= time && time <= bar.end + reach);
    const setUp = bars.find((bar) => bar.setupStart <= time && time <= bar.setupEnd);
    return within(0) || setUp || within((3 * (this.to - this.from)) / this.span);
  }

  listen() {
    const on = (name, handle) => this.element.addEventListener(name, handle, { passive: false });
    let drag = null;
    on("pointerdown", (event) => {
      if (event.button === 0) drag = { x: event.clientX, moved: false };
    });
    on("pointermove", (event) => {
      if (!event.buttons) drag = null;
      if (!drag) return this.point(event);
      if (!drag.moved && Math.abs(event.clientX - drag.x) < 4) return;
      this.element.setPointerCapture(event.pointerId);
      this.tip.hidden = true;
      this.pan((drag.x - event.clientX) / this.span);
      drag = { x: event.clientX, moved: true };
    });
    on("pointerup", (event) => {
      if (drag && !drag.moved) this.choose(this.barAt(event));
      drag = null;
    });
    on("pointerleave", () => (this.tip.hidden = true));
    on("dblclick", (event) => this.zoom(3, this.timeAt(event)));
    on("wheel", (event) => {
      const [across, down] = [event.deltaX, event.deltaY].map((delta) => (event.deltaMode ? 30 * delta : delta));
      if (event.ctrlKey || event.metaKey) this.zoom(Math.exp(-down / 250), this.timeAt(event));
      else if (event.shiftKey || Math.abs(across) > Math.abs(down)) this.pan((across || down) / this.span);
      else return;
      event.preventDefault();
    });
    on("keydown", (event) => {
      const factor = { "+": 2, "=": 2, "-": 0.5 }[event.key], share = { ArrowLeft: -0.2, ArrowRight: 0.2 }[event.key];
      if (event.ctrlKey || event.metaKey || event.altKey || !(factor || share)) return;
      if (factor) this.zoom(factor);
      else this.pan(share);
      event.preventDefault();
    });
    addEventListener("resize", () => this.scene && this.draw());
  }

  point(event) {
    const bar = this.barAt(event), box = this.element.getBoundingClientRect();
    this.tip.hidden = !bar;
    if (!bar) return;
    this.tip.textContent = this.describe(bar);
    const left = Math.min(event.clientX - box.left + 12, box.width - this.tip.offsetWidth);
    const fits = event.clientY + 18 + this.tip.offsetHeight < innerHeight;
    this.tip.style.left = `${Math.max(0, left)}px`;
    this.tip.style.top = `${event.clientY - box.top + (fits ? 18 : -8 - this.tip.offsetHeight)}px`;
  }

  node(name, attributes, text) {
    const node = document.createElementNS(this.svg.namespaceURI, name);
    for (const [key, value] of Object.entries(attributes)) node.setAttribute(key, value);
    if (text !== undefined) node.textContent = text;
    return node;
  }

  // A rectangle's path, between two shares of its row's height; empty if it is out of view.
  box(row, start, end, top, bottom, gap = 0) {
    if (!(end >= this.from && start <= this.to)) return "";
    const x = this.x(start), full = this.x(end) - x, width = Math.max(full > 3 ? full - gap : full, 0.6);
    const y = (row + top) * this.rowHeight, height = (bottom - top) * this.rowHeight;
    return `M${x} ${y.toFixed(1)}h${width.toFixed(1)}v${height.toFixed(1)}H${x}z`;
  }

  spells(byMachine, top, bottom) {
    let path = "";
    byMachine.forEach((times, row) => {
      for (let at = 0; at < times.length; at += 2) path += this.box(row, times[at], times[at + 1], top, bottom);
    });
    return path;
  }

  draw() {
    const width = this.element.clientWidth || 900, height = this.rowHeight * this.machines.length;
    this.span = width - this.left - 2;
    this.svg.setAttribute("viewBox", `0 0 ${width} ${height + 2}`);
    const [minor, major] = this.clock.ticks(this.from, this.to, (50 * (this.to - this.from)) / this.span);
    const path = (name, d) => this.node("path", { class: name, d });
    const closed = this.spells(this.scene.closed, 0, 1), { bars, extras, labels } = this.bars();
    const lines = minor.filter(([time]) => time >= this.from).map(([time]) => `M${this.x(time)} 0V${height}`);
    // Work pauses while its machine is closed, which shows only where a day is wide enough.
    const roomy = !this.clock.dated || (DAY * this.span) / (this.to - this.from) > 30;
    this.svg.replaceChildren(
      path("closed", closed),
      path("grid", lines.join("") + this.machines.map((_, row) => `M0 ${(row + 1) * this.rowHeight}H${width}`).join("")),
      ...bars,
      path("repair", this.spells(this.scene.repairs, 0.04, 0.32)),
      path("paused", roomy ? closed : ""),
      ...Object.entries(extras).map(([name, d]) => path(name, d)),
      ...labels,
      ...this.names(),
      ...this.marks(height),
    );
    this.drawAxis(width, minor, major);
  }

  bars() {
    const { lanes, followed } = this.scene, paths = new Map(), labels = [], route = [];
    const extras = { frozen: "", followed: "", route: "" };
    const add = (name, fill, d) => paths.set(`${name}|${fill}`, (paths.get(`${name}|${fill}`) || "") + d);
    lanes.forEach((bars, row) => {
      for (const bar of bars) {
        const chosen = followed.has(bar.job), faded = followed.size && !chosen ? " faded" : "";
        if (chosen && followed.size === 1) route.push([bar, (row + 0.5) * this.rowHeight]);
        add(`setup${faded}`, "", this.box(row, bar.setupStart, bar.setupEnd, 0.34, 0.66));
        const d = this.box(row, bar.start, bar.end, 0.14, 0.86, 1);
        if (!d) continue;
        add(`work${faded}`, bar.colour, d);
        if (chosen) extras.followed += d;
        if (bar.frozen) extras.frozen += this.box(row, bar.start, bar.end, 0.76, 0.92, 1);
        const room = Math.floor((this.x(bar.end) - this.x(bar.start) - 4) / 7.2);
        const text = [bar.label, bar.name].find((each) => each.length <= room) || (room > 7 && `${bar.name.slice(0, room - 1)}…`);
        const place = { class: `label${faded}`, x: this.x(bar.start) + 3, y: (row + 0.5) * this.rowHeight + 4 };
        if (text) labels.push(this.node("text", place, text));
      }
    });
    route.sort(([a], [b]) => a.operation - b.operation);
    route.slice(1).forEach(([bar, y], at) => {
      const [before, above] = route[at];
      if (before.end >= this.from && before.end <= this.to) extras.route += `M${this.x(before.end)} ${above}V${y}H${this.x(bar.start)}`;
    });
    const bars = [...paths].map(([key, d]) => this.node("path", { class: key.split("|")[0], fill: key.split("|")[1] || "none", d }));
    return { bars, extras, labels };
  }

  names() {
    return this.machines.map((name, row) => {
      const place = { class: "end", x: this.left - 8, y: (row + 0.5) * this.rowHeight + 4 };
      const text = this.node("text", place, name.length > 20 ? `${name.slice(0, 19)}…` : name);
      text.append(this.node("title", {}, name));
      return text;
    });
  }

  marks(height) {
    const inView = this.scene.marks.filter(({ time }) => this.from <= time && time <= this.to);
    return inView.map(({ time, colour }) => this.node("path", { class: "mark-line", stroke: colour, d: `M${this.x(time)} 0V${height}` }));
  }

  drawAxis(width, minor, major) {
    const height = major.length ? 36 : 20, parts = [];
    this.axis.setAttribute("viewBox", `0 0 ${width} ${height}`);
    for (const [ticks, name, y] of [[major, "major", 13], [minor, "minor", height - 5]]) {
      let free = 0;
      ticks.forEach(([time, text], at) => {
        const x = this.x(time), needs = 7.2 * text.length, next = ticks[at + 1] ? this.x(ticks[at + 1][0]) : width;
        // The day or month in which the view begins is named at the edge, if there is room.
        if (time < this.from && (name === "minor" || x + needs > next)) return;
        if (time >= this.from) parts.push(this.node("path", { class: "grid", d: `M${x} ${y - 11}V${height}` }));
        if (x < free || x + needs > width) return;
        parts.push(this.node("text", { class: name, x: x + 3, y }, text));
        free = x + needs;
      });
    }
    this.axis.replaceChildren(...parts);
  }
}

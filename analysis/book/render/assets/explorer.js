// The page on which a reader tries other assumptions. Its numbers are an exhibit's CSV, whose
// layout is in study/costs/choices.py. Here they are only summed and discounted.
"use strict";
{
  const { make, load } = window.mortbook;
  const home = document.getElementById("explorer-form");
  const { countries, terms } = JSON.parse(decodeURIComponent(home.dataset.settings));
  const CERTAIN = 40;
  const isCurve = terms.curve.length > 1;
  const sum = (values) => values.reduce((total, value) => total + value, 0);

  // Spot rates are linear between the curve's terms, and level outside.
  function discount(time, shift) {
    const after = terms.curve.findIndex(([term]) => term >= time);
    let rate = terms.curve.at(after)[1];
    if (after > 0) {
      const [[t0, r0], [t1, r1]] = terms.curve.slice(after - 1);
      rate = r0 + ((r1 - r0) * (time - t0)) / (t1 - t0);
    }
    return (1 + rate + shift) ** -time;
  }

  // The force of mortality is constant within each year of the life.
  function life(qx, shift) {
    let alive = 1, expectancy = 0, annuity = 0;
    qx.forEach((q, year) => {
      const force = q < 1 ? -Math.log1p(-q) : CERTAIN;
      expectancy += alive * (q ? q / force : 1);
      if (year >= terms.deferral && year < terms.deferral + (terms.term ?? Infinity)) {
        for (let payment = 0; payment < terms.payments; payment++) {
          const within = (payment + (terms.timing == "arrears")) / terms.payments;
          annuity += (alive * Math.exp(-force * within) * discount(year + within, shift)) / terms.payments;
        }
      }
      alive *= 1 - q;
    });
    return { expectancy, annuity };
  }

  // A year's payments count as two halves, with the mean and deviation of their dates.
  function liability(series, shift) {
    if (!series("payments")) return shift ? NaN : series("liability")[0];
    const [means, deviations] = [series("mean_time"), series("time_deviation")];
    const halves = (year) => sum([-1, 1].map((side) => discount(means[year] + side * deviations[year], shift)));
    return sum(series("payments").map((amount, year) => (amount * halves(year)) / 2));
  }

  function values(rows, basis, shift) {
    const series = (measure, life = ",") => rows.get(`${measure},${life}`)?.map((row) => row[basis]);
    const qx = series("qx", `${fields.sex.value},${fields.age.value}`);
    return { ...life(qx, shift), liability: liability(series, shift) };
  }

  // No cell below the heading holds a comma or a user's text.
  const loaded = {};
  async function rowsOf({ label }) {
    await (loaded[label] ??= load(label));
    const rows = new Map();
    for (const line of window.mortbook[label].trim().split("\n").slice(1)) {
      const cells = line.split(",");
      const key = cells.slice(0, 3).join();
      rows.set(key, rows.get(key) ?? []).get(key).push(cells.slice(4).map(Number));
    }
    return rows;
  }

  const fields = {};
  const form = make("form", { onsubmit: (event) => event.preventDefault() });
  function field(name, words, control = make("select")) {
    fields[name] = Object.assign(control, { name });
    form.append(make("label", {}, make("span", {}, words), control));
  }
  function offer(name, options, otherwise = options[0][0]) {
    const select = fields[name];
    const before = select.value;
    select.replaceChildren(...options.map(([value, words]) => new Option(words, value)));
    select.value = options.some(([value]) => value === before) ? before : otherwise;
    select.parentElement.hidden = options.length < 2;
  }

  const base = isCurve ? 0 : terms.curve[0][1];
  const inPercent = (rate) => +(100 * rate).toFixed(8);
  const [min, max] = (isCurve ? [-0.05, 0.05] : terms.rates).map(inPercent);
  field("country", "Country");
  field("sex", "Sex");
  field("age", "Age");
  field("interest", isCurve ? "Yield curve shift (points)" : "Interest (%)",
    make("input", { type: "number", step: "any", min, max, required: true, value: inPercent(base) }));
  form.append(make("hr"));
  field("long_term", "Long-term rate");
  field("pandemic", "Pandemic excess");
  const reset = make("button", { type: "button" }, "Back to the recommended basis");
  const results = make("div", { className: "explorer-results" });
  results.setAttribute("aria-live", "polite");
  const notes = make("div", { className: "explorer-notes" });
  home.replaceChildren(form, results, reset, notes);

  function written(value, digits, signed = false) {
    const signDisplay = signed ? "exceptZero" : "negative";
    const form = { minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay };
    return value.toLocaleString("en-GB", form).replace("-", "−");
  }

  function card(name, title, about, value, best, write, change) {
    const figure = make("data", { value }, isNaN(value) ? "–" : write(value));
    const beside = isNaN(value) ? "Only at the study’s interest" : `Change ${change}`;
    const element = make("div", {}, make("b", {}, title), make("small", {}, about), figure,
      make("span", {}, beside), make("span", {}, "Recommended ", make("data", { value: best }, write(best))));
    element.dataset.measure = name;
    return element;
  }

  let country, rows;
  function show() {
    const chosen = [fields.long_term.value, fields.pandemic.value];
    const basis = country.bases.findIndex((pair) => pair.every((name, at) => name == chosen[at]));
    if (!fields.interest.validity.valid || basis < 0) {
      const range = `Give the interest as a number from ${written(min, 0)} to ${written(max, 0)}.`;
      return results.replaceChildren(make("p", {}, basis < 0 ? "The model gives no table for this combination." : range));
    }
    const shift = (fields.interest.valueAsNumber - inPercent(base)) / 100;
    const [ours, best] = [values(rows, basis, shift), values(rows, 0, 0)];
    const who = `${fields.sex.selectedOptions[0].text} aged ${fields.age.value} in ${country.year}`;
    const share = (name) => `${written(best[name] ? 100 * (ours[name] / best[name] - 1) : 0, 1, true)}%`;
    const amount = (value) => `${written(value / country.scale, country.digits)} ${country.unit}`.trim();
    results.replaceChildren(
      card("expectancy", "Cohort life expectancy", who, ours.expectancy, best.expectancy,
        (value) => `${written(value, 2)} years`, `${written(ours.expectancy - best.expectancy, 2, true)} years`),
      card("annuity", "Annuity", who, ours.annuity, best.annuity, (value) => written(value, 2), share("annuity")),
      card("liability", "Liability", `For ${country.members}`, ours.liability, best.liability, amount, share("liability")),
    );
  }

  async function showCountry() {
    const wanted = countries[fields.country.value];
    const found = await rowsOf(wanted).catch(() => null);
    if (wanted != countries[fields.country.value]) return;
    [country, rows] = [wanted, found];
    if (!rows) return results.replaceChildren(make("p", {}, `The file scripts/${wanted.label}.js is missing.`));
    for (const name of ["sex", "long_term", "pandemic"]) offer(name, country[name]);
    offer("age", country.ages.map((age) => [age, age]), `${terms.age}`);
    notes.replaceChildren(...country.notes.map((note) => make("p", {}, note)));
    show();
  }

  form.addEventListener("input", ({ target }) => (target == fields.country ? showCountry() : rows && show()));
  reset.addEventListener("click", () => {
    fields.long_term.value = fields.pandemic.value = "";
    fields.interest.value = inPercent(base);
    if (rows) show();
  });
  offer("country", countries.map(({ name }, at) => [`${at}`, name]));
  showCountry();
}

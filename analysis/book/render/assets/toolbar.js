// What each page has under both renderers: the search, the links to the edition's files, and
// charts that a phone can show whole.
// The book's words reach the page only as text nodes.
"use strict";
{
  const book = window.mortbook;
  const PAGE = 12;
  const BEFORE = 50;
  const AFTER = 130;

  const make = (book.make = (tag, properties = {}, ...children) => {
    const element = Object.assign(document.createElement(tag), properties);
    element.append(...children);
    return element;
  });
  const attach = (element) =>
    new Promise((onload, onerror) => document.head.append(Object.assign(element, { onload, onerror })));
  const load = (book.load = (name) => attach(make("script", { src: `scripts/${name}.js` })));

  // Case, accents and the kind of dash or apostrophe do not count. The length stays the same.
  const plainLetter = (c) => ("–−—".includes(c) ? "-" : c == "’" ? "'" : c.normalize("NFD")[0]);
  const folded = (text) => text.replace(/[^\0-\x7f]/g, plainLetter).toLowerCase();

  let index;
  const entries = () =>
    (index ??= load("search").then(() =>
      book.search.map(([address, chapter, title, text]) => ({
        address, chapter, title, text, places: [title, chapter, text].map(folded),
      })),
    ));

  // Every word must occur. A title counts most, then the words in their order, then frequency.
  // A section comes before an exhibit that matches as well.
  function score({ address, places: [title, chapter, text] }, words) {
    const phrase = words.join(" ");
    let total = 20 * title.includes(phrase) + 5 * text.includes(phrase);
    for (const word of words) {
      const count = text.split(word).length - 1;
      const points = 10 * title.includes(word) + 2 * chapter.includes(word) + Math.log2(1 + count);
      if (!points) return 0;
      total += points;
    }
    return /#(fig|tbl)-/.test(address) ? 0.9 * total : total;
  }

  function marked(text, words) {
    const pattern = words.map((word) => word.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")).join("|");
    const pieces = [];
    let done = 0;
    for (const { 0: found, index: at } of folded(text).matchAll(new RegExp(pattern, "g"))) {
      pieces.push(text.slice(done, at), make("mark", {}, text.slice(at, (done = at + found.length))));
    }
    return [...pieces, text.slice(done)];
  }

  function excerpt({ text, places }, words) {
    const at = [words.join(" "), ...words].map((w) => places[2].indexOf(w)).find((i) => i >= 0) ?? 0;
    const start = at > BEFORE ? text.lastIndexOf(" ", at - BEFORE) + 1 : 0;
    const end = text.indexOf(" ", at + AFTER);
    return (start ? "… " : "") + (end < 0 ? text.slice(start) : `${text.slice(start, end)} …`);
  }

  const box = make("input", { type: "search", placeholder: "Search the book", autocomplete: "off" });
  box.setAttribute("aria-label", "Search the book");
  const status = make("p");
  status.setAttribute("role", "status");
  const list = make("ol");
  const more = make("button", { type: "button", hidden: true }, "Show more");
  const files = make("nav", { className: "book-files" });
  files.setAttribute("aria-label", "Files of this edition");
  const results = make("div", { className: "book-results" }, status, list, more);
  const bar = make("div", { className: "book-toolbar" }, box, results, files);
  bar.setAttribute("role", "search");
  document.querySelector("main").prepend(bar);

  let waiting = [];
  function showMore() {
    const items = waiting.splice(0, PAGE).map((item) => item());
    list.append(...items);
    more.hidden = !waiting.length;
    return items[0]?.firstChild;
  }

  async function search() {
    const all = await entries().catch(() => null);
    const words = folded(box.value.normalize()).split(/\s+/).filter(Boolean);
    const found = (words.length && all ? all : [])
      .map((entry) => [score(entry, words), entry])
      .filter(([points]) => points)
      .sort(([a], [b]) => b - a);
    waiting = found.map(([, entry]) => () =>
      make("li", {}, make("a", { href: entry.address },
        make("b", {}, ...marked(entry.title, words)),
        make("small", {}, entry.chapter),
        make("span", {}, ...marked(excerpt(entry, words), words)))));
    list.replaceChildren();
    showMore();
    const count = `${found.length || "No"} ${found.length == 1 ? "result" : "results"}`;
    status.textContent = !words.length ? "" : all ? count : "The file scripts/search.js is missing.";
  }

  function close() {
    box.value = status.textContent = "";
    list.replaceChildren();
    more.hidden = true;
  }

  box.addEventListener("input", search);
  more.addEventListener("click", () => showMore().focus());
  list.addEventListener("click", (event) => event.ctrlKey || event.metaKey || setTimeout(close));
  bar.addEventListener("keydown", async (event) => {
    const stops = [box, ...list.querySelectorAll("a"), ...(more.hidden ? [] : [more])];
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && stops.includes(event.target)) {
      event.preventDefault();
      stops[stops.indexOf(event.target) + step]?.focus();
    } else if (event.key == "Escape") {
      close();
      box.focus();
    } else if (event.key == "Enter" && event.target == box) {
      await search();
      list.querySelector("a")?.click();
    }
  });
  addEventListener("keydown", (event) => {
    if (event.key == "/" && !event.target.closest("input, select, textarea")) {
      event.preventDefault();
      box.focus();
    }
  });

  // The width is that of exhibits.css, below which a chart scrolls.
  for (const chart of document.querySelectorAll('main figure img[src$=".svg"]')) {
    chart.addEventListener("click", (event) => {
      if (!matchMedia("(max-width: 40rem)").matches) return;
      event.preventDefault();
      chart.closest("figure").classList.toggle("whole");
    });
  }

  if (document.getElementById("explorer-form")) load("explorer");

  files.append(...book.files.map(([path, words]) => make("a", { href: `../${path}` }, words)));

  // In a copy of html/ alone the links would lead nowhere. A preload tells whether a file is there
  // without running it. The links stay unless this browser is seen to find a file that way.
  const probe = (href) => attach(make("link", { rel: "preload", as: "script", href }));
  if (book.files.length) {
    probe(`../${book.files.at(-1)[0]}`).catch(() =>
      probe("scripts/files.js").then(
        () => files.replaceChildren("This is a copy of the pages alone. The edition’s other files are not with it."),
        () => {},
      ),
    );
  }
}

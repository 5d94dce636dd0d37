// Conveniences only: the book reads and navigates without them.
"use strict";

const chapters = document.querySelector(".sidebar");
const current = chapters.querySelector("[aria-current]");
chapters.scrollTop = Math.max(0, current.offsetTop - chapters.clientHeight * 0.7);

const sections = [...document.querySelectorAll(".contents a")].map((link) => ({
  link,
  heading: document.getElementById(decodeURIComponent(link.hash.slice(1))),
}));

function markSection() {
  const reached = sections.findLast(({ heading }) => heading?.getBoundingClientRect().top < 120);
  for (const { link } of sections) link.classList.toggle("reached", link === reached?.link);
}

// A table that is too wide is set closer; if that is not enough, it says that it scrolls.
function fitTables() {
  const frames = [...document.querySelectorAll(".table-frame")];
  const tooWide = () => frames.filter((frame) => frame.scrollWidth > frame.clientWidth);
  for (const frame of frames) frame.className = "table-frame";
  for (const frame of tooWide()) frame.classList.add("tight");
  const wide = tooWide();
  for (const frame of frames) frame.classList.add(wide.includes(frame) ? "scrolls" : "fits");
}

addEventListener("resize", fitTables);
fitTables();
addEventListener("scroll", markSection, { passive: true });
markSection();

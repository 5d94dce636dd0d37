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

addEventListener("scroll", markSection, { passive: true });
markSection();

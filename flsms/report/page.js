// "#output-s2" shows only that species, at its output; "#output" shows everything.
// Without scripts, the same links are plain anchors.
const all = (selector) => document.querySelectorAll(selector);

function navigate() {
  const target = document.getElementById(location.hash.slice(1));
  const part = target?.dataset.part ?? "";
  for (const article of all("article")) article.hidden = part !== "" && article.dataset.part !== part;
  for (const link of all("#species a")) link.setAttribute("aria-current", link.dataset.part === part);
  for (const link of all("#sections a:not([data-section=verdict])")) {
    const section = link.dataset.section;
    const id = section + (part && `-${part}`);
    const empty = !document.getElementById(id);
    link.hash = empty ? section : id;
    link.parentElement.hidden = document.getElementById(section).hidden = empty;
  }
  target?.scrollIntoView();
  follow();
}

// The species links stay in the section that is being read, if the species has a part in it.
function follow() {
  const reached = [...all("section:not([hidden])")].filter((section) => section.getBoundingClientRect().top < innerHeight / 3);
  const current = reached.at(-1)?.id ?? "verdict";
  for (const link of all("#sections a")) link.setAttribute("aria-current", link.dataset.section === current);
  for (const link of all("#species a")) {
    const part = link.dataset.part;
    const article = (section) => document.getElementById(`${section}-${part}`);
    link.hash = part ? (article(current) ?? article("output") ?? all(`article[data-part=${part}]`)[0]).id : current;
  }
}

addEventListener("hashchange", navigate);
addEventListener("scroll", follow, { passive: true });
navigate();

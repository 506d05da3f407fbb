// Run in a report page by scripts/test-html. It leaves its verdict in the title.
const faults = [];
const figures = [...document.querySelectorAll("figure svg")];
if (figures.length < 3) faults.push(`only ${figures.length} figures`);
if (document.querySelector("[src], [href]")) faults.push("it refers to something outside itself");
if (document.documentElement.scrollWidth > innerWidth) faults.push("it is wider than the window");

for (const [number, figure] of figures.entries()) {
  const frame = figure.getBoundingClientRect();
  const labels = [...figure.querySelectorAll("text")]
    .map((text) => ({ words: text.textContent.trim(), box: text.getBoundingClientRect(), size: parseFloat(getComputedStyle(text).fontSize) }))
    .filter((label) => label.words);
  const fault = (what) => faults.push(`figure ${number + 1}: ${what}`);
  if (labels.length < 4) fault("it has too few labels");
  for (const [position, { words, box, size }] of labels.entries()) {
    if (size < 11 || /NaN|inf/.test(words)) fault(`${words} is unreadable`);
    if (box.left < frame.left - 1 || box.right > frame.right + 1 || box.top < frame.top - 1 || box.bottom > frame.bottom + 1) fault(`${words} is cut off`);
    for (const other of labels.slice(0, position)) {
      const across = Math.min(box.right, other.box.right) - Math.max(box.left, other.box.left);
      const down = Math.min(box.bottom, other.box.bottom) - Math.max(box.top, other.box.top);
      if (across > 1 && down > 2) fault(`${words} overlaps ${other.words}`);
    }
  }
}
document.title = faults.length ? faults.join("; ") : `legible, ${figures.length} figures, height ${document.documentElement.scrollHeight}`;

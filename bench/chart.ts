// `npm run -s bench | tee figures.txt`, then `npm run chart < figures.txt`: draws the README's chart.
import fs from 'node:fs';
import { join } from 'node:path';
import { REPOSITORY } from '../test/support/lab.ts';

/** The start of a row's name, with what the chart calls it and its rival. */
const SHOWN = [
  ['Cold, capped: against the baseline', '1 GB world, distant server', 'curl, then unzip'],
  ['Cold, uncapped', '1 GB world, near server', 'curl, then unzip'],
  ['20,000 files: cold apply', '20,000 small files, from a ZIP', 'bsdtar, with no download'],
  ['20,000 files from a folder', '20,000 small files, from a folder', 'dvc pull'],
];
const [LEFT, LONGEST, ROW] = [230, 250, 52];

const lines = fs.readFileSync(0, 'utf8').split('\n');
const rows = SHOWN.map(([start, title, rival], index) => {
  const found = /([\d.]+) s against ([\d.]+) s/.exec(lines.find((line) => line.startsWith(start)) ?? '');
  if (!found) throw new Error(`the benchmark's output has no row "${start}"`);
  const [ours, theirs, top] = [Number(found[1]), Number(found[2]), 12 + index * ROW];
  const bar = (seconds: number, y: number, colour: string, name: string): string => {
    const width = Math.round((LONGEST * seconds) / Math.max(ours, theirs));
    const label = `<text x="${LEFT + width + 6}" y="${y + 13}">${seconds.toFixed(1)} s  ${name}</text>`;
    return `<rect x="${LEFT}" y="${y}" width="${width}" height="16" fill="${colour}"/>${label}`;
  };
  return `<text x="14" y="${top + 22}">${title}</text>${bar(ours, top, '#57ab5a', 'worldlock')}${bar(theirs, top + 19, '#768390', rival)}\n`;
});
const size = `width="700" height="${SHOWN.length * ROW + 10}"`;
fs.writeFileSync(
  join(REPOSITORY, 'docs/speed.svg'),
  `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="13" fill="#cdd9e5">\n<title>Seconds for a first install, beside other tools</title>\n<rect ${size} rx="8" fill="#22272e"/>\n${rows.join('')}</svg>\n`,
);

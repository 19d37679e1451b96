// A terminal's screen, with its colours, as an SVG.
const COLOURS = { 31: '#f47067', 32: '#57ab5a', 33: '#daaa3f', 34: '#539bf5', 35: '#b083f0', 36: '#39c5cf' };
const [WIDTH, HEIGHT, MARGIN] = [8.4, 18, 14];

const escaped = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);

export function pictureOf(screen, title, columns = 80) {
  let style = {};
  const lines = screen.trimEnd().split('\n');
  const texts = lines.flatMap((line, row) => {
    let column = 0;
    return line.split('\x1b').flatMap((piece, index) => {
      const [, codes = '', text = piece] = (index > 0 && /^\[([\d;]*)m(.*)$/.exec(piece)) || [];
      for (const code of index > 0 ? codes.split(';').map(Number) : []) {
        if (code === 0) style = {};
        else if (code === 1 || code === 7) style['font-weight'] = 'bold';
        else if (code === 2) style.opacity = '0.65';
        else if (code in COLOURS) style.fill = COLOURS[code];
        else if (code === 39) delete style.fill;
      }
      const [x, y] = [(MARGIN + column * WIDTH).toFixed(1), MARGIN + (row + 0.75) * HEIGHT];
      const attributes = Object.entries(style).map(([name, value]) => ` ${name}="${value}"`);
      column += text.length;
      const length = (text.trimEnd().length * WIDTH).toFixed(1);
      return text.trim()
        ? `<text x="${x}" y="${y}" textLength="${length}"${attributes.join('')}>${escaped(text.trimEnd())}</text>\n`
        : [];
    });
  });
  const size = `width="${columns * WIDTH + 2 * MARGIN}" height="${lines.length * HEIGHT + 2 * MARGIN}"`;
  const font =
    'font-family="ui-monospace, Menlo, Consolas, monospace" font-size="14" fill="#cdd9e5" xml:space="preserve"';
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} ${font}>\n<title>${escaped(title)}</title>\n<rect ${size} rx="8" fill="#22272e"/>\n${texts.join('')}</svg>\n`;
}

/** The words of such a picture. */
export const wordsIn = (svg) => svg.replace(/<[^>]*>/g, ' ').replace(/\s+/g, ' ');

/** The pieces that every screen is built from. */

import { Box, Text } from 'ink';
import { createContext, type ReactElement, type ReactNode, useContext } from 'react';
import { printable } from '../model/words.js';
import type { Line, Span } from '../report/style.js';
import { toned } from '../report/style.js';

/** Whether the screen has colours. */
export const Colour = createContext(true);

/** The terminal's size. */
export interface Size {
  readonly columns: number;
  readonly rows: number;
}

function Piece({ span }: { span: Span }): ReactElement {
  const hasColour = useContext(Colour);
  const { text, tone } = typeof span === 'string' ? { text: span, tone: undefined } : span;
  const style = tone === 'bold' ? { bold: true } : tone === 'dim' ? { dimColor: true } : { color: tone };
  return <Text {...(hasColour && style)}>{printable(text)}</Text>;
}

/** Lines, each cut to one row. This is the only way in which text reaches the screen. */
export function Rows({ lines }: { lines: readonly Line[] }): ReactElement {
  const rows = lines.map((line, row) => ({ row, spans: [line].flat().map((span, column) => ({ span, column })) }));
  return (
    <Box flexDirection="column" flexShrink={0}>
      {rows.map(({ row, spans }) => (
        <Box key={row} height={1}>
          <Text wrap="truncate-end">
            {spans.map(({ span, column }) => (
              <Piece key={column} span={span} />
            ))}
          </Text>
        </Box>
      ))}
    </Box>
  );
}

/** The rows that a screen's heading and foot take, with their rules. */
export const FRAME_ROWS = 5;

/** A whole screen: one line above, two below, and a body between rules. */
export function Screen({
  size,
  top,
  bottom,
  children,
}: {
  size: Size;
  top: Line;
  bottom: readonly [Line, Line];
  children: ReactNode;
}): ReactElement {
  const rule = toned('dim', '─'.repeat(size.columns));
  return (
    <Box flexDirection="column" width={size.columns}>
      <Rows lines={[top, rule]} />
      <Box flexDirection="column" height={Math.max(1, size.rows - FRAME_ROWS)} overflow="hidden">
        {children}
      </Box>
      <Rows lines={[rule, ...bottom]} />
    </Box>
  );
}

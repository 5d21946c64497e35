// A log that is one JSON list, as Google Cloud's console downloads it. Each item is given a line of its own.

import { JSONParser } from '@streamparser/json';
import { messageOf } from '../../../core/errors.ts';
import { toWireText } from '../../../core/http/message.ts';
import { LIMITS } from '../../../core/limits.ts';

export function looksLikeJsonList(start: string): boolean {
  return /^\s*\[\s*\{\s*"/.test(start);
}

/** Gives the function that takes each piece of the list, or nothing at its end, and gives the items that have ended in it, as Latin-1. */
export function listSplitter(): (bytes?: Buffer) => string[] {
  const parser = new JSONParser({ paths: ['$.*'], keepStack: false, separator: '' });
  const lines: string[] = [];
  let itemBytes = 0;
  parser.onValue = ({ value }): void => {
    lines.push(toWireText(JSON.stringify(value)));
    itemBytes = 0;
  };
  return (bytes) => {
    itemBytes += bytes?.length ?? 0;
    if (itemBytes > LIMITS.readAheadBytes)
      throw new Error(`an item of its JSON list is over ${LIMITS.readAheadBytes} bytes`);
    try {
      if (bytes) parser.write(bytes);
      else parser.end();
    } catch (error) {
      throw new Error(bytes ? `its JSON list is damaged: ${messageOf(error)}` : 'its JSON list is cut short');
    }
    return lines.splice(0);
  };
}

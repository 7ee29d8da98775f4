import { parseJsonOrUndefined } from './parse.js';

/**
 * Parses only the top level of a valid JSON object, and gives null for each nested value. This
 * needs little memory, however many values are nested in it.
 */
export function parseTopLevel(text: string): unknown {
  if (!text.trimStart().startsWith('{')) return undefined;
  const kept: string[] = [];
  let [depth, keptFrom, inString] = [0, 0, false];
  for (let index = 0; index < text.length; index++) {
    const character = text[index];
    if (character === '"') inString = !inString;
    else if (inString) index += character === '\\' ? 1 : 0;
    else if (character === '{' || character === '[') {
      if (++depth === 2) kept.push(text.slice(keptFrom, index), 'null');
    } else if ((character === '}' || character === ']') && --depth === 1) keptFrom = index + 1;
  }
  return parseJsonOrUndefined(kept.join('') + text.slice(keptFrom));
}

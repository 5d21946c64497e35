// What SQL says, as far as counting it needs.

import { shorten } from '../../core/helpers/text.ts';
import { LIMITS } from '../../core/limits.ts';

/** A quoted name, a comment, or any kind of value. What is cut short runs to the end. */
const TOKEN = new RegExp(
  [
    '("[^"]*"?)',
    String.raw`(--[^\n]*|/\*[^]*?(?:\*/|$))`,
    String.raw`\b[eE]'(?:[^'\\]|\\[^]?|'')*'?`,
    "'(?:[^']|'')*'?",
    String.raw`(?<![\w$])(\$(?:[a-zA-Z_]\w*)?\$)[^]*?(?:\3|$)`,
    String.raw`\$\d+`,
    String.raw`(?<![\w$])\d[\w.]*`,
  ].join('|'),
  'g',
);
const HOUSEKEEPING =
  /^(?:begin|start|commit|end|rollback|abort|savepoint|release|set|reset|show|discard|deallocate|prepare|listen|unlisten|close)\b/i;
/** As in `select 1` or `select version()`, with which a driver tries a connection. */
const PING = /^select (?:pg_catalog\.)?(?:\?|(?:version|current_\w+|set_config|pg_backend_pid)\b)(?!.*\bfrom\b)/i;
const CATALOGUE = new RegExp(
  String.raw`\b(?:from|join) [( ]*"?(?:(?:pg_catalog|information_schema)"?\.|pg_(?:${[
    'am|attrdef|attribute|available_extensions|class|collation|constraint|database|depend|description|enum|extension|index|indexes',
    'inherits|locks|matviews|namespace|opclass|proc|range|roles|sequences?|settings|stat_\\w+|tables|timezone_names|trigger|type|user|views',
  ].join('|')})\b)`,
  'i',
);

/** The statements of a query that are the app's own work, each without its values. */
export function countedStatements(sql: string): string[] {
  const plain = sql.replace(
    TOKEN,
    (_, name?: string, comment?: string) => name?.replaceAll(';', ':') ?? (comment ? ' ' : '?'),
  );
  return plain
    .split(';')
    .map((statement) =>
      statement
        .replace(/\s+/g, ' ')
        .trim()
        .replace(/\?(?: ?, ?\?)+/g, '?'),
    )
    .filter(
      (statement) => statement !== '' && ![HOUSEKEEPING, PING, CATALOGUE].some((pattern) => pattern.test(statement)),
    )
    .map(shortened);
}

/** An ORM's list of columns would leave no room for the table. */
function shortened(statement: string): string {
  const brief =
    statement.length <= LIMITS.statementCharacters
      ? statement
      : statement.replace(/^(select .{40}).*?(?= from )/i, '$1…');
  return shorten(brief, LIMITS.statementCharacters);
}

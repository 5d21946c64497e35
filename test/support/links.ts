import fs from 'node:fs';
import path from 'node:path';
import { globSync } from 'tinyglobby';
import { read } from './files.ts';

const anchorOf = (heading) =>
  heading
    .toLowerCase()
    .replace(/^#+ |[^\w -]/g, '')
    .replaceAll(' ', '-');

/** The links of a folder's manual that lead to no file, or to no heading in it. */
export function deadLinksIn(root) {
  const leadsSomewhere = (page, file, anchor) => {
    const target = path.join(root, file ? path.join(path.dirname(page), file) : page);
    if (!fs.existsSync(target)) return false;
    return (
      !anchor ||
      read(target)
        .match(/^#+ .*/gm)
        .map(anchorOf)
        .includes(anchor)
    );
  };
  return globSync(['*.md', 'docs/**/*.md'], { cwd: root }).flatMap((page) =>
    [...read(root, page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)]
      .filter(([, file, anchor]) => !leadsSomewhere(page, file, anchor))
      .map(([link]) => `${page} ${link}`),
  );
}

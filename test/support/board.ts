// A notice board, and its users. Each instance has its own secret, its own ids and its own luck.

import { createHash } from 'node:crypto';
import { redirect, withForm, withJson } from './following.ts';
import { html, json } from './verdict.ts';

const sha = (text) => createHash('sha256').update(text).digest('hex');

/** Gives a whole number below `count` at each call, the same ones for the same seed. */
export function seeded(seed) {
  let calls = 0;
  return (count) => Number.parseInt(sha(`${seed} ${calls++}`).slice(0, 8), 16) % count;
}

const drawn = (alphabet, length) => (random) =>
  Array.from({ length }, () => alphabet[random(alphabet.length)]).join('');
const [HEX, LOWER] = ['0123456789abcdef', 'abcdefghijklmnopqrstuvwxyz'];
const BASE62 = `0123456789${LOWER}${LOWER.toUpperCase()}`;
const WORDS = 'amber brave calm eager fox gentle heron island jolly kite lemon maple noble otter pine river'.split(' ');

/** A title in words, as people write them. */
const titleOf = (step) => step.replace(/\d/g, (digit) => ` ${WORDS[digit]}`);

/** Each makes the id of the `count`th record. `taken` has the ids in use. */
export const ID_MAKERS = {
  'the same numbers': (_random, count) => String(count),
  'numbers a little apart': (_random, count, side) => String(count + side * 2),
  'numbers far apart': (_random, count, side) => String(count + side * 700),
  'numbers that are given again': (_random, count, side, taken) =>
    String(taken ? Math.max(...taken.map(Number), 3 + side * 2) + 1 : count),
  'a prefix and a number': (_random, count, side) => `N-${count + side * 3}`,
  'four hex digits': drawn(HEX, 4),
  'ten hex digits': drawn(HEX, 10),
  'ten digits': drawn('0123456789', 10),
  'small letters': drawn(LOWER, 7),
  capitals: drawn(LOWER.toUpperCase(), 6),
  base62: drawn(BASE62, 6),
  base64url: drawn(`${BASE62}-_`, 21),
  Cyrillic: drawn('абвгдежзиклмнопрстуфхцчшэюя', 6),
  UUIDs: (random) => [8, 4, 4, 4, 12].map((length) => drawn(HEX, length)(random)).join('-'),
  words: (random) => Array.from({ length: 3 }, () => WORDS[random(WORDS.length)]).join('-'),
};

/** `stored`: a key to a session on the server. `signed`: equal content gives an equal cookie. `renewed`: a new one with each answer. */
export const COOKIE_STYLES = ['stored', 'signed', 'renewed'];

/** `side` is 0 for the app and 1 for the mirror. `log` says, for each step, who ran it and on which note. */
export function board({ ids, cookies, seed }, side) {
  const random = seeded(`${seed} ${side}`);
  const notes = new Map(
    [1, 2, 3].map((count) => [
      ID_MAKERS[ids](seeded(`${seed} old ${count}`), count, 0),
      { title: `old ${count}`, marks: [] },
    ]),
  );
  const [sessions, log] = [new Map(), {}];
  let count = notes.size;
  // Nothing tells whose an id is that goes to a request which began before the deletion did, so the app gives none such.
  const deletions = [];
  let requestStart = 0;

  function add(note) {
    const taken = [...notes.keys(), ...deletions.filter(({ start }) => start > requestStart).map(({ id }) => id)];
    const id = ID_MAKERS[ids](random, ++count, side, taken);
    if (notes.has(id)) return add(note);
    notes.set(id, { ...note, marks: [] });
    return id;
  }
  function cookieFor(session) {
    const value = cookies === 'signed' ? sha(`${side} ${session.user}`) : drawn(BASE62, 32)(random);
    sessions.set(value, session);
    return `session=${value}; Path=/`;
  }
  const begin = (user) => ({ user, token: sha(`${side} token ${user}`).slice(0, 24) });
  const listed = () => [...notes].filter(([, { isHidden }]) => !isHidden);

  function route(line, sent, session, step) {
    const [, path, inPath] = /^(\S+ \/[^/]*)(?:\/(.*))?/.exec(line);
    const id = inPath === undefined ? (sent.note_id ?? Object.keys(sent.notes ?? {})[0]) : decodeURIComponent(inPath);
    const note = notes.get(id);
    log[step] = `${session.user} ${note?.title}`;
    if (id !== undefined && !note) return json({}, 404);
    if (!line.startsWith('GET') && sent.csrf_token !== session.token) return json({}, 403);
    switch (path) {
      case 'GET /':
        return html(`<form method="post"><input type="hidden" name="csrf_token" value="${session.token}"></form>`);
      case 'GET /config':
        return json({ public_key: `pk_${sha(`${side} key`).slice(0, 24)}` });
      case 'GET /notes':
        return json(note ? { id, title: note.title } : listed().map(([own, { title }]) => ({ id: own, title })));
      case 'GET /featured':
        return json({ note_id: listed()[random(listed().length)][0] });
      case 'GET /draft':
        return html(
          `<form method="post"><input type="hidden" name="note_id" value="${add({ title: titleOf(step), isHidden: true })}"></form>`,
        );
      case 'POST /publish':
        note.isHidden = false;
        return json({});
      case 'POST /notes': {
        const own = add({ title: titleOf(step), isHidden: sent.spare });
        return sent.redirect ? redirect(`/notes/${encodeURIComponent(own)}`) : json({ id: own }, 201);
      }
      case 'DELETE /notes':
        deletions.push({ id, start: requestStart });
        return json({ deleted: notes.delete(id) });
      default:
        note?.marks.push(`${session.user} ${step}`);
        return json({});
    }
  }

  function answer({ line, headers, cookie, body }, start) {
    requestStart = start;
    const known = sessions.get(/session=(\w+)/.exec(cookie)?.[1]);
    const sent = body.startsWith('{') ? JSON.parse(body) : Object.fromEntries(new URLSearchParams(body));
    const answered = route(line, sent, known ?? begin('guest'), headers['x-step']);
    const isChange = /^POST \/log/.test(line) && answered.status === undefined;
    const session = isChange || !known ? begin(sent.user ?? 'guest') : known;
    const isGiven = session !== known || cookies === 'renewed';
    const given = [
      ...(isGiven ? [cookieFor(session)] : []),
      ...(known ? [] : [`region=${sha(`${side} region`)}; Path=/`]),
    ];
    return { ...answered, headers: { ...answered.headers, 'Set-Cookie': given } };
  }
  const state = () =>
    [...notes.values()].map(({ title, marks, isHidden }) => `${title} ${isHidden} ${marks.toSorted()}`).sort();
  return { answer, log, state };
}

/** Yields one client's requests, and takes each answer. */
export function* boardUser(name, random) {
  const jar = new Map();
  let [steps, token, key] = [0, '', undefined];
  function* ask(request) {
    const own = typeof request === 'string' ? { line: request, body: '' } : request;
    const cookie = [...jar].map((pair) => pair.join('=')).join('; ');
    const headers = {
      ...own.headers,
      'x-step': `${name} ${steps++}`,
      ...(cookie && { cookie }),
      ...(key && { 'x-api-key': key }),
    };
    const answer = yield { ...own, headers, cookie };
    for (const line of answer.headers['Set-Cookie']) jar.set(...line.split(';')[0].split('='));
    return answer;
  }
  const get = function* (line) {
    return JSON.parse((yield* ask(line)).body);
  };
  const valueIn = ({ body }) => /value="(.*?)"/.exec(body)[1];
  const post = (line, fields) => ask(withForm(line, String(new URLSearchParams({ csrf_token: token, ...fields }))));
  const send = (line, fields) => ask(withJson(line, { csrf_token: token, ...fields }));
  const at = (id) => `/notes/${encodeURIComponent(id)}`;
  const marks = [
    (id) => send(`PUT ${at(id)}`),
    (id) => post('POST /marks', { note_id: id }),
    (id) => send('POST /marks', { notes: { [id]: true } }),
  ];

  token = valueIn(yield* ask('GET /'));
  if (random(2)) key = (yield* get('GET /config')).public_key;
  for (let round = 0; round < 3; round++) {
    if (random(3) > 0) {
      yield* random(4) ? post('POST /login', { user: name, password: 'hunter2' }) : post('POST /logout');
      token = valueIn(yield* ask('GET /'));
    }
    const notes = yield* get('GET /notes');
    const { note_id: featured } = yield* get('GET /featured');
    for (const id of [featured, notes[random(notes.length)].id]) yield* marks[random(marks.length)](id);

    const way = random(4);
    if (way === 0) yield* post('POST /publish', { note_id: valueIn(yield* ask('GET /draft')) });
    else if (way === 1) yield* ask(`GET ${(yield* post('POST /notes', { redirect: 'yes' })).headers.Location}`);
    else {
      const { id } = JSON.parse((yield* send('POST /notes', { spare: way === 2 })).body);
      yield* send(`${way === 2 ? 'DELETE' : 'PUT'} ${at(id)}`);
    }
  }
}

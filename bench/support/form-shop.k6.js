// What somebody would write by hand for one visit to form-shop.ts.
import { check } from 'k6';
import http from 'k6/http';

const { BASE, VISITS_PER_SECOND, SECONDS } = globalThis.__ENV;

export const options = {
  discardResponseBodies: true,
  maxRedirects: 0,
  scenarios: {
    visits: {
      executor: 'constant-arrival-rate',
      rate: Number(VISITS_PER_SECOND),
      duration: `${SECONDS}s`,
      preAllocatedVUs: 50,
    },
  },
};

function read(path, name = path) {
  check(http.get(BASE + path, { tags: { name } }), { ok: ({ status }) => status === 200 });
}

function submit(formPath, path) {
  const token = /name="csrf_token" value="(.*?)"/.exec(http.get(BASE + formPath, { responseType: 'text' }).body)[1];
  const answer = http.post(BASE + path, { csrf_token: token, note: 'tea' });
  check(answer, { redirected: ({ status }) => status === 302 });
  return answer.headers.Location;
}

export default function visit() {
  read(submit('/login', '/login'));
  for (const product of [1, 2, 3, 4]) read(`/products/${product}`, '/products/:id');
  read(submit('/orders/new', '/orders'), '/orders/:id');
}

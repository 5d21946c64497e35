import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { changesBetween, wordChanges } from '../../../src/analysis/diff/words/changes.ts';
import { check } from '../../support/properties.ts';

const number = fc.oneof(
  fc.stringMatching(/^\d{1,16}$/),
  fc.stringMatching(/^20\d{10,13}$/),
  fc.constantFrom('7', '007', '8080'),
);

test('the short cut for two numbers finds what cutting them into words finds', () =>
  check(
    fc.property(number, number, fc.subarray(['shop.test:8080', '8080', '7']), (app, copy, hosts) =>
      assert.deepEqual(wordChanges(app, copy, hosts), changesBetween(app, copy, hosts)),
    ),
  ));

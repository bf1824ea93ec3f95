// Holds the words of the lesson's eight screens. Their numbers come from `mac/lab/lesson.py`.
//
// `needs` names the fact without which a screen cannot be shown. `activity` returns the elements to
// play with. It is also given a function with which to offer the matching settings of the live lab.

import { coins } from "./lesson-coins.js";
import { noise, race, samples } from "./lesson-rates.js";
import { decoder, secondSlot, sums, turns } from "./lesson-switches.js";
import { grouped, listed } from "./numbers.js";

const three = (rate) => rate.toFixed(3);

export const SCREENS = [
  {
    title: "Three switches and their sum",
    needs: "twoStage",
    text: () => [
      "Three users share one wire. Time passes in *slots*, and in each slot every user sends one bit: 0 or 1.",
      "The wire adds the three bits. The receiver, which is called the *decoder*, gets only their sum. From the sums it must work out every user's bits, with no error.",
      "Flip the switches until you have seen all four sums. Which sums give the bits away, and which do not?",
    ],
    activity: sums,
  },
  {
    title: "Taking turns",
    needs: "turns",
    text: ({ turnsRate }) => [
      "A sum of 1 or 2 is a problem: it says how many users sent a 1, but not which. The users need a *code*, which is an agreed way of sending.",
      "The simplest code is to take turns. One user sends its bit while the others send 0, so the sum is that bit.",
      `It takes three slots to carry one bit of each user. The *rate* of a code is the bits of one user per slot, so here it is *${turnsRate}*. A higher rate is better. Set the bits, and play the slots.`,
    ],
    activity: turns,
  },
  {
    title: "Feedback, and a second slot",
    needs: "twoStage",
    text: () => [
      "Now let the users hear each sum too. That is *feedback*. All three send their bits at once. After a sum of 0 or 3, everyone knows that the decoder has the bits.",
      "After a sum of 1 or 2 they use a second slot, with this rule: *user 1 repeats its bit, user 2 sends the opposite of its bit, and user 3 sends 0.*",
      "This code is called `two-stage`. Flip the switches, and see that no two rows of the table have the same sums.",
    ],
    activity: secondSlot,
  },
  {
    title: "You are the decoder",
    needs: "puzzles",
    text: () => [
      "A message is a row of bits, and each *position* in it is sent as you have just seen. This time the users' bits are hidden. You get only the sums.",
      "The first sum counts the users whose bit is 1. The second sum is user 1's bit plus the opposite of user 2's bit.",
      "Set the switches to the bits that were sent, and check your answer. The table is there if you need it.",
    ],
    activity: decoder,
  },
  {
    title: "How fast is two-stage?",
    needs: "average",
    text: ({ average: { cases, open, share, slots, fraction, rate }, turnsRate }) => [
      `With random bits, all ${cases} cases are equally likely. Each takes one slot. In ${open} of the ${cases} the sum is 1 or 2, so three times in four a second slot follows.`,
      `A position therefore takes 1 + ${share} = *${slots} slots* on average. It carries one bit of each user. One bit in ${slots} slots is a rate of *${fraction}*, or ${three(rate)}. Taking turns gave only ${turnsRate}.`,
      "Send some random bits, and watch the measured rate come closer to that.",
    ],
    activity: samples,
  },
  {
    title: "A race of the codes",
    needs: "race",
    text: ({ race: { bits, codes, limit, ceiling } }) => {
      const named = (some) => listed(some.map(({ name }) => `\`${name}\``));
      return [
        `Each code here sends the same ${grouped(bits)} random bits per user. \`tdma\` is taking turns, and \`chang-weldon\` always uses the second slot.`,
        `No code without feedback can pass *${three(limit)}*, but very long ones come close, with hardly any errors. \`two-stage\` beats the two simple codes, yet *it stays below that limit*. So it does not beat every code without feedback.`,
        `${named(codes.filter(({ rate }) => rate > limit))} do pass the limit, which proves that feedback helps. Their users send new bits while they settle old ones. No code at all can pass ${three(ceiling)}.`,
      ];
    },
    activity: race,
  },
  {
    title: "Noise, and what feedback does about it",
    needs: "noise",
    text: ({ noise: { bits } }) => [
      "*Noise* changes some of the sums, so the decoder gets wrong bits, mostly without noticing.",
      "The usual remedy is *ARQ*, short for automatic repeat request. It cuts a message into blocks, adds a check to each, and sends a block again until the check passes. One wrong sum costs a whole block.",
      "With feedback the users hear the same wrong sums as the decoder, so each can work out which of its bits arrived wrong. In *repair* they send just the list of those places.",
      `Choose the share of the sums that noise changes. \`two-stage\` sends ${grouped(bits)} bits per user.`,
    ],
    activity: noise,
  },
  {
    title: "Three forged coins are the same problem",
    needs: "coins",
    text: () => [
      "Each of three piles holds one forged coin. A scale tells how many forged coins are on it. How can you find all three in few weighings?",
      "Think of each pile as a user. Its message is the label of its forged coin. A weighing is a slot: put a coin on the scale if a user with that label would send 1. The scale then shows the sum.",
      "Choosing each weighing from the earlier results is feedback. So `two-stage` finds the coins, and Shaohui Zhai devised it for this puzzle. Choose a coin to forge in each pile, and weigh.",
    ],
    activity: coins,
  },
];

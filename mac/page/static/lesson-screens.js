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
      "Three users share one wire, called the *channel*. Time passes in *slots*, and in each slot every user sends one bit: 0 or 1.",
      "The channel adds the three bits. The receiver, which is called the *decoder*, gets only their sum. From the sums it must work out every user's bits, with no error.",
      "Flip the switches until you have seen all four sums. Which sums tell the decoder all three bits, and which do not? In the table, 001 means that only user 3 sends a 1.",
    ],
    activity: sums,
  },
  {
    title: "Taking turns",
    needs: "turns",
    text: ({ turnsRate }) => [
      "A sum of 1 or 2 is a problem: it says how many users sent a 1, but not which. The users need a *code*, which is an agreed way of sending.",
      "The simplest code is to take turns. One user sends its bit while the others send 0, so the sum is that bit.",
      `It takes three slots to carry one bit of each user. The *rate* of a code is the bits that each user gets across, divided by the slots. So here it is *${turnsRate}*. A higher rate is better. Set the bits, and play the slots.`,
    ],
    activity: turns,
  },
  {
    title: "Feedback, and a second slot",
    needs: "twoStage",
    text: () => [
      "Now let the users hear each sum too. That is *feedback*. All three send their bits at once. After a sum of 0 or 3, everyone knows that the decoder has the bits.",
      "After a sum of 1 or 2 they use a second slot, with this rule: *user 1 repeats its bit, user 2 sends the opposite of its bit, and user 3 sends 0.*",
      "This code is called `two-stage`. Flip the switches, and see why the rule works: it gives each of the three remaining cases a different second sum.",
    ],
    activity: secondSlot,
  },
  {
    title: "You are the decoder",
    needs: "puzzles",
    text: () => [
      "Each user's message is a list of bits. *Position* 1 is everyone's first bit, and so on. Each position is sent as you have just seen. This time the users' bits are hidden. You get only the sums.",
      "The first sum counts the users whose bit is 1. The second sum is user 1's bit plus the opposite of user 2's bit.",
      "Set the switches to the bits that were sent, and check your answer. The table is there if you need it.",
    ],
    activity: decoder,
  },
  {
    title: "How fast is two-stage?",
    needs: "average",
    text: ({ average: { cases, open, share, slots, fraction, rate }, turnsRate }) => [
      `With random bits, all ${cases} cases are equally likely. Each needs a first slot. In ${open} of the ${cases} the sum is 1 or 2, so three times in four a second slot follows.`,
      `A position therefore takes 1 + ${share} = *${slots} slots* on average. It carries one bit of each user. So ${fraction.replace("/", " bits take ")} slots, and the rate is *${fraction}*, or ${three(rate)}. Taking turns gave only ${turnsRate}.`,
      "Send some random bits, and watch the measured rate come close to that.",
    ],
    activity: samples,
  },
  {
    title: "A race of the codes",
    needs: "race",
    text: ({ race: { bits, codes, limit, ceiling } }) => {
      const named = (some) => listed(some.map(({ name }) => `\`${name}\``));
      return [
        `Six codes send the same ${grouped(bits)} random bits per user. \`tdma\` takes turns. \`chang-weldon\` always uses both slots, so it needs no feedback.`,
        `Mathematics shows that no code without feedback can pass *${three(limit)}*. Very elaborate ones come close, if we allow a tiny chance of error. \`two-stage\` *stays below that limit*, so it does not beat every code without feedback.`,
        `The codes named ${named(codes.filter(({ rate }) => rate > limit))} do pass it, with no error. That is the proof that feedback helps. They send new bits while they clear up old ones. No code at all can pass ${three(ceiling)}.`,
      ];
    },
    activity: race,
  },
  {
    title: "Noise, and what feedback does about it",
    needs: "noise",
    text: ({ noise: { bits } }) => [
      "A real wire sometimes delivers a wrong sum. That is *noise*, and it gives the decoder wrong bits.",
      "One remedy is *ARQ* (automatic repeat request). It sends short blocks, with extra bits that reveal errors. The decoder asks again for each damaged block.",
      "Feedback allows a better remedy, called *repair*. The users hear the same wrong sums as the decoder, so each knows which of its bits arrived wrong. It sends just a list of those positions. If noise hits the list, a shorter list follows.",
      `Choose the share of the sums that noise changes. \`two-stage\` sends ${grouped(bits)} bits per user.`,
    ],
    activity: noise,
  },
  {
    title: "Three forged coins are the same problem",
    needs: "coins",
    text: () => [
      "Each of three piles holds one forged coin, which is lighter than the rest. So the weight of any coins tells how many of them are forged. How can you find all three in few weighings?",
      "Label each pile's coins with two bits. Think of a pile as a user, whose message is its forged coin's label. A weighing is a slot. Of each coin, ask: if this one were forged, would its user now send 1? If so, weigh it. The scale then shows the sum.",
      "Choosing each weighing from the earlier results is feedback. Shaohui Zhai devised `two-stage` for this very puzzle. Choose a coin to forge in each pile, and weigh.",
    ],
    activity: coins,
  },
];

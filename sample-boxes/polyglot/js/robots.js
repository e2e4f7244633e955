import { transductor } from "astrakahn";
import { isbot } from "isbot";

export const robots = transductor(
  {
    help: "Sends a person's request to output 1, and a robot's agent to output 2.",
    outputs: 2,
    passport:
      "<{agent: string || $rest} | | {agent: string || $rest}, {agent: string}>",
  },
  /** @param {{ agent: string }} request */
  (request) =>
    isbot(request.agent)
      ? [undefined, { agent: request.agent }]
      : [request, undefined],
);

// A transition matrix in fixed point. Chains, by far the commonest kind, are stepped without a loop.
#pragma once

#include <array>

#include "acoustics.h"
#include "token.h"

struct Stepper {
  struct Arc {
    int from, to;  // counting the emitting states from 0
    Token weight;
  };

  explicit Stepper(const TransitionMatrix& matrix) : states(matrix.states), chain(states <= 3) {
    for (const Transition& t : matrix.arcs) {
      const Arc arc{t.from - 1, t.to - 1, weight(to_score(t.log_prob))};
      if (arc.from < 0 && arc.to == states)
        tee = arc.weight;
      else
        (arc.from < 0 ? entries : arc.to == states ? exits : arcs).push_back(arc);
    }
    for (const Arc& arc : arcs) chain &= arc.to == arc.from || arc.to == arc.from + 1;
    if (!chain) return;
    for (const Arc& arc : arcs) (arc.to == arc.from ? stay : arrive)[arc.to] = arc.weight;
    for (const Arc& arc : exits) depart[arc.from] = arc.weight;
  }

  int states;
  bool chain;
  Token tee = kDeadToken;
  std::array<Token, 3> stay{kDeadToken, kDeadToken, kDeadToken}, arrive = stay, depart = stay;
  std::vector<Arc> entries, arcs, exits;
};

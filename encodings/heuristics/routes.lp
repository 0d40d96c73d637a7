% The paper's routing heuristic: avoid sections with a penalty, the dearest first.

#program sections(id).

% clasp's levels are 16-bit, so a section's level is its rank among the layout's penalties.
#heuristic takes(id,S) : layout(id,L), penalty(L,S,Weight),
    Rank = #count { Other : penalty(L,_,Other), Other <= Weight }. [Rank,false]

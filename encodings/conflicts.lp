% Two trains on the same resources. Ground once per meeting, when the trains first come into each other's way.

#program meetings(batch).

% Two trains are kept apart only while their pair is switched on.
#external apart(Pair) : pair(batch,Pair).

% One choice orders the trains along a whole stretch. Side 1 or 2 names the train that goes first.
{ reversed(M) } :- meeting(batch,M,Pair,_,_,_,_), apart(Pair).
precedes(M,Side) :- meeting(batch,M,Pair,_,_,_,Side), apart(Pair), not reversed(M).
precedes(M,3-Side) :- meeting(batch,M,_,_,_,_,Side), reversed(M).

% The second train enters each area of the stretch only when the first has left it and it has been released.
&diff { t(A,U) - t(B,V) } <= -Gap :- meeting(batch,M,_,A,B,Stretch,_), precedes(M,1),
    headway(Stretch,1,KU,U,KV,V,Gap), takes(A,KU), takes(B,KV).
&diff { t(B,U) - t(A,V) } <= -Gap :- meeting(batch,M,_,A,B,Stretch,_), precedes(M,2),
    headway(Stretch,2,KU,U,KV,V,Gap), takes(B,KU), takes(A,KV).

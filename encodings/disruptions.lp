% Events, the past and hard rules. Each demand D is ground once, behind its own external.

#program demands(batch).

#external demanded(D) : demand(batch,D).

% Reported delays and the clock bound a time from below, hard latest times from above, and the past from both sides.
&diff { 0 - t(T,N) } <= -Time :- demand(batch,D), demanded(D), not_before(D,T,K,N,Time), takes(T,K).
&diff { t(T,N) - 0 } <= Time :- demand(batch,D), demanded(D), not_after(D,T,K,N,Time), takes(T,K).

% The path so far stays.
:- demand(batch,D), demanded(D), went(D,T,K), not takes(T,K).

#program ties(batch).

% A connection or a dispatcher's order puts one train's moment after another's.
&diff { t(A,U) - t(B,V) } <= -Gap :-
    demand(batch,D), demanded(D), tie(D,A,KA,U,B,KB,V,Gap), takes(A,KA), takes(B,KB).

% A train's times along its path. t(T,N) is the time at which train T passes node or gate N.

#program sections(id).

% A section takes at least its running time, plus any stop.
&diff { t(id,U) - t(id,V) } <= -Running :-
    takes(id,S), layout(id,L), section(L,S,U,V,Running), not stop(id,S,_).
&diff { t(id,U) - t(id,V) } <= -Least :-
    takes(id,S), layout(id,L), section(L,S,U,V,Running), stop(id,S,Stop), Least = Running + Stop.

% The train is nowhere before its earliest time, and it ends before the horizon.
&diff { 0 - t(id,N) } <= -Time :- takes(id,S), earliest(id,S,N,Time).
&diff { t(id,N) - 0 } <= horizon :- reaches(id,N), layout(id,L), sink(L,N).

% A gate stands for one end of an area that has several ways in or out, or that the train can avoid.
% It is tied to the section that the train takes. If it takes none, the gate is free and holds nobody up.
&diff { t(id,G) - t(id,N) } <= 0 :- takes(id,S), layout(id,L), way_in(L,G,S,N).
&diff { t(id,N) - t(id,G) } <= -Extra :- takes(id,S), layout(id,L), way_out(L,G,S,N,Extra).

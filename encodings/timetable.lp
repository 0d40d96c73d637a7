% The outline of each train. It is ground for the whole timetable at start, and for an extra train when it appears.

#program outlines(batch).

% A train takes part in a solve only while it is switched on.
#external running(T) : train(batch,T).

% The milestones of a train are the nodes where lateness costs and that all its paths pass.
% It reaches none before the timetable allows, and none faster than its quickest path from the one before.
&diff { 0 - t(T,N) } <= -Time :- train(batch,T), running(T), milestone(T,N,Time).
&diff { t(T,U) - t(T,V) } <= -Least :- train(batch,T), running(T), leg(T,U,V,Least).

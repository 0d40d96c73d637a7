% The outline of one train. It is ground for every train at start, and for an extra train when it appears.

#program train(id).

% A train takes part in a solve only while it is switched on.
#external running(id).

% The milestones of a train are the nodes where lateness costs and that all its paths pass.
% It reaches none before the timetable allows, and none faster than its quickest path from the one before.
&diff { 0 - t(id,N) } <= -Time :- running(id), milestone(id,N,Time).
&diff { t(id,U) - t(id,V) } <= -Least :- running(id), leg(id,U,V,Least).

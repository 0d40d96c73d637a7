% The facts that Python supplies. Everything is a number, so no text from a file or an event reaches a program.

#show.

% A layout L is the part of a route that a train may take. Node -1 leads to its first sections.
#defined section/5.     % section(L,S,U,V,Running): S leads from node U to node V
#defined leaves/3.      % leaves(L,N,S): S is a way on from node N
#defined fork/2.        % fork(L,N): there are several
#defined sure/2.        % sure(L,N): every path passes N
#defined sink/2.        % sink(L,N): a path may end at N
#defined penalty/3.     % penalty(L,S,Weight)
#defined way_in/4.      % way_in(L,G,S,N): an area with gate G may be entered by S, at node N
#defined way_out/5.     % way_out(L,G,S,N,Extra): or left by S, at N, to be released Extra seconds later than usual

% A train T.
#defined layout/2.      % layout(T,L)
#defined milestone/3.   % milestone(T,N,Time): T passes N, at Time or later
#defined leg/4.         % leg(T,U,V,Least): the least time between two milestones
#defined stop/3.        % stop(T,S,Seconds)
#defined earliest/4.    % earliest(T,S,N,Time): if T takes S, its end N is at Time or later
#defined measured/4.    % measured(T,G,S,N): if T takes S, lateness at gate G is that of node N
#defined usual/2.       % usual(T,S): the way on from a fork that the solver tries first

% Trains that meet. A stretch belongs to two layouts, a meeting M to two trains.
#defined headway/5.     % headway(Stretch,Side,U,V,Gap): if Side goes first, the other passes V Gap after it passes U
#defined meeting/7.     % meeting(Batch,M,Pair,A,B,Stretch,Side): A is side 1, B is side 2, and Side is tried first
#defined lead/2.        % lead(M,Seconds): by how much that side could be there sooner (sequence heuristic)

% Lateness.
#defined threshold/6.   % threshold(Batch,X,T,N,Time,Weight): passing N at Time or later costs Weight more
#defined next/3.        % next(Batch,X,Y): Y is the threshold after X at the same point
#defined splits/3.      % splits(Batch,X,Y): X takes its weight from Y
#defined remaining/2.   % remaining(X,Points): how many points of the train lie at or after X's (delay heuristic)

% A demand D: one event's effect on one train, a train's past, a hard latest time or a connection.
#defined demand/2.      % demand(Batch,D)
#defined not_before/5.  % not_before(D,T,S,N,Time): if T takes S, its end N is at Time or later
#defined not_after/5.   % not_after(D,T,S,N,Time)
#defined went/3.        % went(D,T,S): T has entered S
#defined tie/8.         % tie(D,A,SA,U,B,SB,V,Gap): if A takes SA and B takes SB, B passes V Gap after A passes U
#defined window/3.      % window(D,From,Until)
#defined closed/5.      % closed(D,T,S,U,V): S, from U to V, is closed to T during the window
#defined standing/2.    % standing(D,S): the train is on S, which holds the closed resource, at the clock
#defined onward/4.      % onward(D,T,Before,S): S follows Before, and both hold that resource
#defined slowed/6.      % slowed(D,T,S,U,V,Least): entered during the window, S takes at least Least

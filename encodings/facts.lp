% The facts that Python supplies. Everything is a number, so no text from a file or an event reaches a program.

% Each call of the grounder is a batch. Rules start from the facts of their own batch, so they make nothing twice.

#show.

% A layout L is the part of a route that a train may take. A track K is an unbranched run of its sections, but
% track 0 is all the sections that every path takes. A junction is a node where other tracks begin; -1 is the start.
#defined section/6.     % section(L,S,K,U,V,Running): S, on track K, leads from node U to node V
#defined enters/3.      % enters(L,N,K): a train on track K reaches junction N
#defined leaves/3.      % leaves(L,N,K): K is a way on from junction N
#defined sink/3.        % sink(L,K,N): a train on track K ends at node N
#defined penalty/3.     % penalty(L,K,Weight)
#defined way_in/4.      % way_in(L,G,K,N): an area with gate G may be entered on track K, at node N
#defined way_out/5.     % way_out(L,G,K,N,Extra): or left there, to be released Extra seconds later than usual

% A train T.
#defined train/2.       % train(Batch,T)
#defined detail/3.      % detail(Batch,T,L): T has layout L, and its sections are wanted
#defined milestone/3.   % milestone(T,N,Time): T passes N, at Time or later
#defined leg/4.         % leg(T,U,V,Least): the least time between two milestones
#defined stop/3.        % stop(T,S,Seconds)
#defined earliest/4.    % earliest(T,K,N,Time): on track K, T passes N at Time or later
#defined measured/4.    % measured(T,G,K,N): on track K, lateness at gate G is that of node N
#defined usual/2.       % usual(T,K): a track of the path that the solver tries first

% Trains that meet. A stretch belongs to two layouts, a meeting M to two trains.
#defined pair/2.        % pair(Batch,Pair)
#defined headway/7.     % headway(Stretch,Side,KU,U,KV,V,Gap): if Side goes first, on track KU, and the other
                        % is on KV, that one passes V at least Gap after the first passes U
#defined meeting/7.     % meeting(Batch,M,Pair,A,B,Stretch,Side): A is side 1, B is side 2, and Side is tried first
#defined lead/2.        % lead(M,Seconds): by how much that side could be there sooner (sequence heuristic)

% Lateness.
#defined threshold/6.   % threshold(Batch,X,T,N,Time,Weight): passing N at Time or later costs Weight more
#defined next/3.        % next(Batch,X,Y): Y is the threshold after X at the same point
#defined splits/3.      % splits(Batch,X,Y): X takes its weight from Y
#defined remaining/2.   % remaining(X,Points): how many points of the train lie at or after X's (delay heuristic)
#defined ceiling/3.     % ceiling(Batch,C,Most): a limit on the sum of C's shares and tolls
#defined share/3.       % share(C,X,Weight): threshold X counts toward C
#defined toll/4.        % toll(C,T,K,Weight): so does T's penalty on track K

% A demand D: one event's effect on one train, a train's past, a hard latest time or a connection.
#defined demand/2.      % demand(Batch,D)
#defined not_before/5.  % not_before(D,T,K,N,Time): on track K, T passes N at Time or later
#defined not_after/5.   % not_after(D,T,K,N,Time)
#defined went/3.        % went(D,T,K): T has entered track K
#defined tie/8.         % tie(D,A,KA,U,B,KB,V,Gap): if A takes KA and B takes KB, B passes V Gap after A passes U
#defined window/3.      % window(D,From,Until)
#defined closed/6.      % closed(D,T,S,K,U,V): S, from U to V, is closed to T during the window
#defined standing/2.    % standing(D,S): the train is on S, which holds the closed resource, at the clock
#defined onward/5.      % onward(D,T,Before,S,K): S follows Before, and both hold that resource
#defined slowed/7.      % slowed(D,T,S,K,U,V,Least): entered during the window, S takes at least Least

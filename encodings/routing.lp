% A train's path. Ground once per train, when a repair first involves it.

#program sections(id).

% Every path passes the sure nodes. The others are reached through a section.
reaches(id,N) :- running(id), layout(id,L), sure(L,N).
reaches(id,V) :- takes(id,S), layout(id,L), section(L,S,_,V,_), not sure(L,V).

% From a node that it reaches, the train takes its usual section, unless it diverts to one other.
{ diverts(id,N,S) : leaves(L,N,S), not usual(id,S) } 1 :- reaches(id,N), layout(id,L), fork(L,N).
takes(id,S) :- diverts(id,_,S).
takes(id,S) :- reaches(id,N), layout(id,L), leaves(L,N,S), fork(L,N), usual(id,S), not diverts(id,N,_).
takes(id,S) :- reaches(id,N), layout(id,L), leaves(L,N,S), not fork(L,N).

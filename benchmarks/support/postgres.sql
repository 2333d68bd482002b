-- Each edge is there in both directions, so that every step is a scan of one index.
CREATE TABLE arcs (a int, b int, PRIMARY KEY (a, b));
CREATE TABLE holdings (node int, keyword text, PRIMARY KEY (keyword, node));
COPY arcs FROM 'FOLDER/arcs';
COPY holdings FROM 'FOLDER/holdings';

-- A breadth-first search from both ends, which expands the smaller frontier. In an undirected graph,
-- the next level is new to a search unless it is in its last two.
CREATE FUNCTION distance(source int, target int) RETURNS int LANGUAGE plpgsql STABLE
SET plan_cache_mode = force_generic_plan AS $$
DECLARE
  near int[] := ARRAY[source]; near_before int[] := '{}';
  far int[] := ARRAY[target]; far_before int[] := '{}';
  spare int[]; hops int := 0;
BEGIN
  IF source = target THEN RETURN 0; END IF;
  WHILE cardinality(near) > 0 LOOP
    IF cardinality(near) > cardinality(far) THEN
      spare := near; near := far; far := spare;
      spare := near_before; near_before := far_before; far_before := spare;
    END IF;
    hops := hops + 1;
    spare := ARRAY(SELECT b FROM arcs WHERE a = ANY(near) EXCEPT SELECT unnest(near || near_before));
    IF EXISTS (SELECT unnest(far) INTERSECT SELECT unnest(spare)) THEN RETURN hops; END IF;
    near_before := near; near := spare;
  END LOOP;
  RETURN NULL;
END $$;

-- A search outwards, level by level, until k holders are found.
CREATE FUNCTION nearest(source int, wanted text, k int) RETURNS TABLE (hops int, id int)
LANGUAGE plpgsql STABLE SET plan_cache_mode = force_generic_plan AS $$
DECLARE
  level int[] := ARRAY[source]; before int[] := '{}'; next int[]; depth int := 0; got int;
  holders int[] := ARRAY(SELECT node FROM holdings WHERE keyword = wanted AND node <> source);
BEGIN
  k := least(k, cardinality(holders));
  WHILE k > 0 AND cardinality(level) > 0 LOOP
    next := ARRAY(SELECT b FROM arcs WHERE a = ANY(level) EXCEPT SELECT unnest(level || before));
    before := level; level := next; depth := depth + 1;
    RETURN QUERY SELECT depth, n FROM (SELECT unnest(holders) INTERSECT SELECT unnest(level)) AS met (n)
      ORDER BY n::text COLLATE "C" LIMIT k;
    GET DIAGNOSTICS got = ROW_COUNT;
    k := k - got;
  END LOOP;
END $$;

using Han.Compression;
using QuikGraph;
using QuikGraph.Algorithms.Search;
using QuikGraph.Collections;

namespace Hier.Tree;

/// <summary>
/// Coordinates for the vertices of a graph. In each component a few landmarks are picked, each the farthest from those
/// before it, and a vertex's coordinates are its distances from them. Components are then set apart along the first axis.
/// </summary>
internal static class GraphEmbedding
{
    private const int Landmarks = 6;

    public static PointSet Embed<TEdge>(IVertexSet<int> graph, IEdgeSet<int, TEdge> edges)
        where TEdge : IEdge<int>
    {
        ArgumentNullException.ThrowIfNull(graph);
        int count = graph.VertexCount;
        foreach (int vertex in graph.Vertices.Where(vertex => (uint)vertex >= (uint)count))
        {
            throw new ArgumentException(
                $"The graph has {count} vertices, one of them {vertex}. Number them 0 to {count - 1}, as the matrix's rows.",
                nameof(graph));
        }

        var coordinates = new double[checked(count * Landmarks)];
        int[] hops = new int[count], nearest = new int[count];
        Array.Fill(nearest, int.MaxValue);
        double origin = 0;
        foreach (AdjacencyGraph<int, SEdge<int>> component in Components(count, edges))
        {
            int landmark = Search(component, component.Vertices.First(), hops)[^1], extent = 0;
            for (int axis = 0; axis < Landmarks; axis++)
            {
                List<int> reached = Search(component, landmark, hops);
                extent = Math.Max(extent, hops[reached[^1]]);
                foreach (int vertex in reached)
                {
                    coordinates[(vertex * Landmarks) + axis] = hops[vertex] + (axis == 0 ? origin : 0);
                    nearest[vertex] = Math.Min(nearest[vertex], hops[vertex]);
                }

                landmark = reached.MaxBy(vertex => nearest[vertex]);
            }

            origin += (4.0 * extent) + 1;
        }

        return new PointSet(coordinates, Landmarks);
    }

    /// <summary>Each component as a graph of its own, since a search costs as much as the graph it is given.</summary>
    private static IEnumerable<AdjacencyGraph<int, SEdge<int>>> Components<TEdge>(int count, IEdgeSet<int, TEdge> edges)
        where TEdge : IEdge<int>
    {
        var sets = new ForestDisjointSet<int>(count);
        for (int vertex = 0; vertex < count; vertex++)
        {
            sets.MakeSet(vertex);
        }

        foreach (TEdge edge in edges.Edges)
        {
            sets.Union(edge.Source, edge.Target);
        }

        ILookup<int, TEdge> edgesBySet = edges.Edges.ToLookup(edge => sets.FindSet(edge.Source));
        foreach (IGrouping<int, int> vertices in Enumerable.Range(0, count).GroupBy(sets.FindSet))
        {
            var component = new AdjacencyGraph<int, SEdge<int>>();
            component.AddVertexRange(vertices);
            foreach (TEdge edge in edgesBySet[vertices.Key])
            {
                component.AddEdge(new SEdge<int>(edge.Source, edge.Target));
                component.AddEdge(new SEdge<int>(edge.Target, edge.Source));
            }

            yield return component;
        }
    }

    /// <summary>Writes the distance from the root to each vertex it reaches, and returns those vertices, nearest first.</summary>
    private static List<int> Search(AdjacencyGraph<int, SEdge<int>> component, int root, int[] hops)
    {
        List<int> reached = [root];
        hops[root] = 0;
        var search = new BreadthFirstSearchAlgorithm<int, SEdge<int>>(component);
        search.TreeEdge += edge =>
        {
            hops[edge.Target] = hops[edge.Source] + 1;
            reached.Add(edge.Target);
        };
        search.Compute(root);
        return reached;
    }
}

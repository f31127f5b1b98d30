//! A segment tree that finds the first item with room for something, in O(log n).

#[derive(Debug)]
pub(super) struct FirstFitTree<T> {
    /// Node `i` sums up the nodes `2i` and `2i + 1`. The items are the second half.
    nodes: Vec<T>,
}

impl<T: Copy> FirstFitTree<T> {
    /// Whatever fits either side of a `join` must fit its result, and nothing may fit `empty`.
    pub fn new(items: Vec<T>, empty: T, join: impl Fn(T, T) -> T) -> Self {
        let size = items.len().next_power_of_two();
        let mut nodes = vec![empty; 2 * size];
        nodes[size..size + items.len()].copy_from_slice(&items);
        for node in (1..size).rev() {
            nodes[node] = join(nodes[2 * node], nodes[2 * node + 1]);
        }
        Self { nodes }
    }

    /// The join of all the items.
    pub fn whole(&self) -> T {
        self.nodes[1]
    }

    /// The index of the first item from `from` on that `fits`.
    pub fn first(&self, from: usize, fits: impl Fn(&T) -> bool) -> Option<usize> {
        let size = self.nodes.len() / 2;
        let mut node = size + from;
        loop {
            if !fits(self.nodes.get(node)?) {
                // On to the largest subtree that begins just after this one.
                node += 1;
                if node.is_power_of_two() {
                    return None;
                }
                node >>= node.trailing_zeros();
            } else if node < size {
                node *= 2;
            } else {
                return Some(node - size);
            }
        }
    }
}
